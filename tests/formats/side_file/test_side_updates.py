"""An update takes in what was meant, and never makes parity over damage."""

import os
import shutil
import time

import pytest
from side_repairs import CODE, SmallSet, noise
from side_sets import rotting

from agc.codes import registry
from agc.formats.side_file import protect as protecting
from agc.formats.side_file.paths import parked_name
from agc.formats.side_file.protect import protect
from agc.formats.side_file.update import update
from agc.support.errors import AgcError

FILES = {"a": noise(50_000), "b": noise(60_000), "folder/c": noise(300), "folder/nothing": b"", "x.log": b"log"}
CLOCK_TICK = 0.02  # seconds; the times of files are no finer


@pytest.fixture
def files(tmp_path):
    return SmallSet(tmp_path, FILES, exclude=["*.log"])


def flip(path):
    with rotting(path) as content:
        content[100] ^= 1


def before_the_phase(wanted, act):
    def progress(phase, done, total):
        if phase == wanted and not done:
            act()

    return progress


def test_changes_are_taken_in(files):
    (files / "a").write_bytes(b"edited")
    (files / "b").rename(files / "moved")
    (files / "folder/c").unlink()
    (files / "added").write_bytes(b"added")
    flip(files.side)
    protected = update(str(files.root))
    assert (protected.added, protected.edited, protected.deleted) == (2, 1, 2)
    assert protected.files == 4 and protected.code == registry.code(CODE).name
    assert files.verify(deep=True).ok and not files.states()


def test_the_code_and_the_patterns_can_change(files):
    flip(files / "a")
    code = registry.code("rs:n=255,k=200")
    protected = update(str(files.side), code=code, exclude=["a"])
    assert protected.code == code.name and protected.files == 3 and not files.states()


def rotted(files):
    flip(files / "a")


def lengthened(files):
    with rotting(files / "folder/nothing") as content:
        content += b"\0"


def shifted(files):
    with rotting(files / "a") as content:
        content[:0] = b"x"


def moved_and_rotted(files):
    rotted(files)
    (files / "a").rename(files / "moved")


def moved_and_cut_short(files):
    with rotting(files / "a") as content:
        del content[10_000:]
    (files / "a").rename(files / "moved")


def small_file_moved_and_rotted(files):
    flip(files / "folder/c")
    (files / "folder").rename(files / "renamed")


def rotated_and_rotted(files):
    rotted(files)
    (files / "b").rename(files / "older")
    (files / "a").rename(files / "b")
    (files / "a").write_bytes(b"today")


def overwritten_beside_a_good_copy(files):
    shutil.copy(files / "a", files / "copy")
    with rotting(files / "a") as content:
        content[:] = noise(len(content), 1)


def parked_by_a_killed_repair(files):
    (files / "a").rename(files.base / parked_name("set/a"))


def not_mounted(files):
    shutil.rmtree(files.root)
    files.root.mkdir()


@pytest.mark.parametrize(
    "mishap",
    [
        *(rotted, lengthened, shifted, moved_and_rotted, moved_and_cut_short, small_file_moved_and_rotted),
        *(rotated_and_rotted, overwritten_beside_a_good_copy, parked_by_a_killed_repair, not_mounted),
    ],
)
def test_damage_stops_it(files, mishap):
    mishap(files)
    with pytest.raises(AgcError, match="repair"):
        update(str(files.side))
    assert files.side.read_bytes() == files.side_before and sorted(os.listdir(files.base)) == ["set", "set.agp"]


@pytest.mark.parametrize("name", ["a", "moved"])
def test_rot_after_the_check_stops_it(files, name, monkeypatch):
    (files / "b").rename(files / "moved")
    monkeypatch.setattr(
        protecting, "_refuse_changes", lambda folder, entries: None
    )  # rot changes none of a file's times
    with pytest.raises(AgcError, match=f"{name} is damaged"):
        update(str(files.side), progress=before_the_phase("protecting", lambda: flip(files / name)))
    assert files.side.read_bytes() == files.side_before


@pytest.mark.parametrize("phase", ["protecting", "summing"])
@pytest.mark.parametrize("change", [lambda path: path.write_bytes(b"other"), flip])
def test_a_file_that_changes_meanwhile_stops_both_commands(files, phase, change):
    def act():
        time.sleep(CLOCK_TICK)
        change(files / "a")

    progress = before_the_phase(phase, act)
    with pytest.raises(AgcError, match="changed while it was read"):
        update(str(files.side), progress=progress)
    with pytest.raises(AgcError, match="changed while it was read"):
        protect([str(files.root)], code=registry.code(CODE), force=True, progress=progress)
    assert files.side.read_bytes() == files.side_before and sorted(os.listdir(files.base)) == ["set", "set.agp"]
