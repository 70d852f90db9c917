"""What users stored with a release opens in every later one. Never rewrite the files that these tests read."""

import base64

import pytest
from helpers import ROOT, pack, recorded, unpack

from tests.released.record import ORIGINAL

SAMPLES = ROOT / "tests" / "released" / "containers" / "v1"
IN_SAMPLES = "".join(f"{number}\n" for number in range(1, 1001)).encode()


@pytest.mark.parametrize("sample", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_clean_and_damaged_containers_of_version_1(sample):
    output, account = unpack(sample.read_bytes())
    assert account.ok and output == (b"" if "empty" in sample.name else IN_SAMPLES)
    assert account.is_damaged == ("damaged" in sample.name)


@pytest.mark.parametrize("entry", recorded("stored"), ids=lambda entry: entry["name"])
def test_name_keeps_its_code_and_its_bases(entry):
    """Reading needs no parity, so writing the same bytes is what shows that the code is the same."""
    for encoder, text in entry["stored"].items():
        container = base64.b64decode(text)
        output, account = unpack(container)
        assert (output, account.ok, account.is_damaged) == (ORIGINAL, True, False), encoder
        assert b"".join(pack(ORIGINAL, entry["name"], encoder=encoder)) == container, encoder
