"""The groups of a release repair in every later one. Never rewrite the files that these tests read.

Each sample protects the set of test_stored_side_files.py in groups of 64 KiB, so its largest file is in two parts.
"""

import os
import shutil
from pathlib import Path

import pytest
from side_sets import overwrite

import agc
from tests.released.side_files.test_stored_side_files import CODES, SET, described, write_set

SAMPLES = Path(__file__).parent / "v2"


@pytest.mark.parametrize("code", CODES)
def test_sample_verifies_and_repairs(tmp_path, code):
    write_set(tmp_path)
    right = {name: described(tmp_path / name) for name in SET}
    shutil.copytree(SAMPLES / f"{code}.agp", tmp_path / "set.agp")
    report = agc.verify(tmp_path / "set", deep=True)
    assert report.ok and (report.code, report.group_count, len(report.files)) == (CODES[code], 3, 3)
    overwrite([tmp_path / "set/numbers.txt"], 64_000, 3000)
    overwrite([tmp_path / "set.agp/000001.agp"], 0, 300)
    shutil.rmtree(tmp_path / "set/inner")
    os.rmdir(tmp_path / "set/hollow")
    assert agc.repair(tmp_path / "set").ok
    assert {name: described(tmp_path / name) for name in SET} == right
    assert (tmp_path / "set.agp/000001.agp").read_bytes() == (SAMPLES / f"{code}.agp/000001.agp").read_bytes()
