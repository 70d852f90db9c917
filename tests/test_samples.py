"""Containers written by released versions must open in every later one. Never rewrite these files."""

import pytest
from helpers import ROOT, unpack

SAMPLES = ROOT / "tests" / "samples" / "v1"
ORIGINAL = "".join(f"{number}\n" for number in range(1, 1001)).encode()


@pytest.mark.parametrize("sample", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_version_1(sample):
    output, account = unpack(sample.read_bytes())
    assert account.ok and output == (b"" if "empty" in sample.name else ORIGINAL)
    assert account.is_damaged == ("damaged" in sample.name)
