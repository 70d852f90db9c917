"""Shards of version 1 open in every later release. Never rewrite the files that these tests read."""

import io
from pathlib import Path

import pytest

import agc

SAMPLES = Path(__file__).parent / "v1"
IN_SAMPLES = "".join(f"{number}\n" for number in range(1, 1001)).encode()


@pytest.mark.parametrize("sample", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_shards_of_version_1(sample, tmp_path):
    """Making them again byte for byte shows that the code is the same, and the layout too."""
    output = io.BytesIO()
    assert agc.join(sample, output).ok and output.getvalue() == (b"" if sample.name == "empty" else IN_SAMPLES)
    report = agc.repair_shards(sample, output=tmp_path)
    assert report.ok and bool(report.damaged) == (sample.name == "damaged")
    for path in report.numbers.keys() - report.damaged:
        assert Path(path).read_bytes() == (tmp_path / Path(path).name).read_bytes()
