"""An undo record of version 1 works in every later release. Never rewrite the sample.

It is the record of `repair -f` on the set of side_files/v1/rs.agp, after `damage` below.
"""

import os
import shutil
from pathlib import Path

from side_sets import overwrite, snapshot

import agc
from tests.released.side_files.test_stored_side_files import set_with

SAMPLE = Path(__file__).parent / "v1" / "000001"


def damage(base):
    numbers = base / "set/numbers.txt"
    numbers.write_bytes(b"a caption" + numbers.read_bytes())
    os.utime(numbers, ns=(0, 1_700_000_000_000_000_000))
    (base / "set/inner").rename(base / "set/sorted")
    (base / "set/empty").unlink()
    overwrite([base / "set.agp"], 9000, 3)


def test_sample_puts_back_what_its_repair_changed(tmp_path):
    set_with("rs", tmp_path)
    damage(tmp_path)
    damaged = snapshot(tmp_path, with_times=False), snapshot(tmp_path / "set")
    assert agc.repair(tmp_path / "set", force=True, no_undo=True).ok
    shutil.copytree(SAMPLE.parent, tmp_path / "set.agp.undo")
    assert agc.repair(tmp_path / "set", undo=True).ok
    assert (snapshot(tmp_path, with_times=False), snapshot(tmp_path / "set")) == damaged
