"""Commands on bare binary words give the same results whether or not the bits stay packed."""

from pathlib import Path

import numpy as np
import pytest

from agc.codes.families.cyclic import AlternantCode
from agc.formats.raw import binary
from agc.formats.raw.storage import Storage

FRAMES = 50


@pytest.fixture
def both_ways(cli, monkeypatch):
    """Runs a command both ways, in parts of a few words, and returns what it gave."""
    monkeypatch.setattr(AlternantCode, "symbols_per_part", 1 << 11)
    monkeypatch.setattr(binary, "_PACKED_BYTES", 1 << 10)

    def run(line, stdin):
        with monkeypatch.context() as patch:
            patch.setattr(Storage, "has_packed_bits", False)
            general = cli(line, stdin=stdin)
        assert cli(line, stdin=stdin) == general
        return general

    return run


@pytest.mark.parametrize(
    ("form", "message_bytes", "spare_bits"),
    [
        ("bch:n=280,t=4 --lsb-first --mask 5aa5", 31, 4),
        ("bch:n=283,t=3 --layout 2data,3skip,2parity --mask erased", 32, 0),
        ("goppa:m=8,n=203,deg=5,extend=1", 21, 5),
    ],
)
def test_outputs_and_summaries_are_the_same(both_ways, form, message_bytes, spare_bits):
    rng = np.random.default_rng(0)
    messages = rng.integers(0, 256, (2 * FRAMES, message_bytes), np.uint8)
    messages[:, -1] &= 0xFF >> spare_bits if "--lsb-first" in form else 0xFF << spare_bits & 0xFF
    form = f"-c {form} --raw"
    words = both_ways(f"encode {form}", messages.tobytes()).out
    assert both_ways(f"decode {form}", words).out == messages.tobytes()
    for cut in (1, message_bytes):
        both_ways(f"encode {form}", messages.tobytes()[:-cut])

    noise = np.packbits(rng.random(8 * len(words)) < 0.012)
    received = (np.frombuffer(words, np.uint8) ^ noise).tobytes()
    Path("bad").write_text("1500 1\n")
    for options in ("", "--emit codeword", "--radius 1", "--erasure-map bad"):
        assert "could not be decoded" in both_ways(f"decode {form} {options}", received).err
    assert both_ways(f"decode {form}", received[:-1]).refused("cut off")


def test_words_that_are_read_from_the_wrong_place_are_still_noticed(both_ways):
    form = "-c bch:n=255,t=8 --raw"
    messages = np.random.default_rng(0).integers(0, 128, (FRAMES, 24), np.uint8) * 2
    words = np.frombuffer(both_ways(f"encode {form}", messages.tobytes()).out, np.uint8).reshape(FRAMES, -1).copy()
    words[:, 0] ^= 0xE0
    assert "crowd the ends" in both_ways(f"decode {form}", words.tobytes()).err
