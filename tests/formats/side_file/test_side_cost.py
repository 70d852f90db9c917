"""The figures under "Size" in docs/side-file-format.md."""

import numpy as np
import pytest

from agc.codes import registry
from agc.codes.names import DEFAULT_CODE
from agc.formats.side_file.format import Index, SideFileLayout, pack_head, size_of_sums
from agc.formats.side_file.listing import Scope
from agc.io.folder import Entry

FILES = 10_000
NAMES = {
    "camera": (lambda number, rng: f"2024/{number // 500:02}/IMG_{number:04}.JPG", 54),
    "64 hex digits": (lambda number, rng: rng.bytes(32).hex(), 114),
    "100 hex digits": (lambda number, rng: rng.bytes(50).hex(), 149),
}


@pytest.mark.parametrize("kind", NAMES)
def test_bytes_for_a_file(kind):
    name_of, stated = NAMES[kind]
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 4096, FILES).tolist()
    times = rng.integers(12 * 10**17, 18 * 10**17, FILES).tolist()
    entries = [Entry(f"set/{name_of(i, rng)}", False, sizes[i], 0o644, times[i]) for i in range(FILES)]
    index = Index.without_sums(Scope(["set"], []), entries, registry.code(DEFAULT_CODE), row_length=0)
    size = SideFileLayout(len(pack_head(index)) + size_of_sums(index.matrix), parity_size=0).size
    assert size / FILES == pytest.approx(stated, rel=0.05)  # zlib has several implementations
