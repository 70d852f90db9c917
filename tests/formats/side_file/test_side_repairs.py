"""What a repair restores, what it leaves alone, and where it finds a file's bytes."""

import errno
import os
import shutil
import tempfile
from collections import Counter

import numpy as np
import pytest
from side_repairs import SmallSet, in_a_child, noise
from side_sets import SECTOR, rotting, snapshot

from agc.formats.side_file import restore
from agc.formats.side_file.strips import Strips

SECOND = 10**9
NOBODY = 65534
FILES = {
    "large": noise(400_000),
    "a": noise(20_000),
    "b": noise(21_000),
    "album/one": noise(70_000),
    "album/inner/two": noise(500),
    "album/nothing": b"",
    "album/empty": None,
}


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture
def files(tmp_path):
    return SmallSet(tmp_path / "base", FILES, {"a": 0o640, "album/inner": 0o700, "album/empty": 0o750})


def flip(path, position=0):
    with rotting(path) as content:
        content[position] ^= 1


def report_on(report, name):
    return next(each for each in report.files if each.file == f"set/{name}")


# Attributes.


def test_permissions_times_and_empty_things_come_back(files):
    times = {name: (files / name).stat().st_mtime_ns for name in ("album", "album/inner", "album/empty")}
    shutil.rmtree(files / "album/inner")
    (files / "album/empty").rmdir()
    (files / "album/nothing").unlink()
    (files / "a").unlink()
    files.assert_repairs()
    assert times == {name: (files / name).stat().st_mtime_ns for name in times}


def test_a_folder_that_was_made_private_stays_so(files):
    (files / "album/nothing").unlink()
    (files / "album").chmod(0o700)
    assert files.repair().ok and (files / "album").stat().st_mode & 0o777 == 0o700


@pytest.fixture
def open_place():
    """Unlike tmp_path, it can be reached by another user."""
    with tempfile.TemporaryDirectory() as path:
        yield path


def test_a_read_only_archive_is_repaired_by_its_owner(open_place):
    files = SmallSet(open_place, FILES, {"a": 0o444, "b": 0o444, "album": 0o555})
    flip(files / "a")
    files.assert_repairs()  # which loads all that the child needs
    with rotting(files / "b") as content:
        del content[0]
    files.assert_repairs()

    (files / "album").chmod(0o755)
    (files / "album/nothing").unlink()
    (files / "album/one").rename(files / "elsewhere")
    (files / "album").chmod(0o555)
    (files / "a").chmod(0o644)
    flip(files / "a")
    (files / "a").chmod(0o444)
    flip(files.side, 5000)
    files.side.chmod(0o444)
    files.base.chmod(0o555)
    inode = files.side.stat().st_ino

    def as_an_ordinary_user():
        if os.geteuid() == 0:  # root may write anything
            for path in [files.base, *files.base.rglob("*")]:
                os.chown(path, NOBODY, NOBODY)
            os.setgid(NOBODY)
            os.setuid(NOBODY)
        assert not os.access(files / "a", os.W_OK) and files.repair().ok

    assert in_a_child(as_an_ordinary_user) == 0
    files.assert_restored()
    assert files.side.stat().st_ino == inode and files.side.stat().st_mode & 0o777 == 0o444


def test_hard_links_are_mended_together(tmp_path):
    (tmp_path / "set").mkdir()
    (tmp_path / "set/z").touch()
    os.link(tmp_path / "set/z", tmp_path / "set/a")
    files = SmallSet(tmp_path, {"a": noise(3 << 20)})
    with rotting(files / "a") as content:
        content[::60_000] = bytes(len(content[::60_000]))
    files.assert_repairs()
    assert (files / "a").samefile(files / "z")


# Past repair.


def test_past_repair_what_can_be_proved_is_mended(tmp_path):
    files = SmallSet(tmp_path, {"only": noise(223 * 200_000 // 10)})
    original = (files / "only").read_bytes()
    with rotting(files / "only") as content:
        for row in range(100, 140):  # too many rows, but only in the first columns
            content[row * 20_000 : row * 20_000 + 100] = noise(100, row)
        content[5000] ^= 1
    report = files.repair()
    assert report.lost and not report.ok and files.states() == {"only": "damaged"}
    assert report.lost[0].lost[0][0] > 5000
    now = bytearray((files / "only").read_bytes())
    for start, end in report.lost[0].lost:
        now[start:end] = original[start:end]
    assert now == original and sorted(os.listdir(tmp_path)) == ["set", "set.agp", "set.agp.undo"]


def test_the_parts_of_a_lost_file_never_take_its_name(files):
    (files / "large").rename(files / "worked on")
    (files / "worked on").write_bytes(FILES["large"][:270_000])
    report = report_on(files.repair(), "large")
    assert report.lost == [(262_144, 400_000)] and report.output == str(files / "large.partial")
    assert (files / "large.partial").read_bytes() == FILES["large"][:262_144].ljust(400_000, b"\0")
    (files / "worked on").unlink()
    assert files.repair().lost and files.states() == {"large": "missing", "large.partial": "new"}


# Edits.


@pytest.mark.parametrize("largest_copy", [0, 1 << 20])
@pytest.mark.parametrize("edit", [lambda old: old + b"more", lambda old: b"x" + old, lambda old: b"other", bytes.upper])
def test_an_edit_is_reverted_only_by_force(files, edit, largest_copy, monkeypatch):
    monkeypatch.setattr(restore, "_LARGEST_COPY", largest_copy)
    (files / "a").write_bytes(edit(FILES["a"]))
    flip(files / "b")
    report = files.repair()
    assert [each.file for each in report.edited] == ["set/a"] and not report.damaged
    assert (files / "a").read_bytes() == edit(FILES["a"])
    files.assert_repairs(force=True)


@pytest.mark.parametrize("largest_copy", [0, 1 << 20])
def test_an_impossible_revert_changes_nothing(files, largest_copy, monkeypatch):
    monkeypatch.setattr(restore, "_LARGEST_COPY", largest_copy)
    (files / "large").write_bytes(FILES["large"][:200_000] + noise(200_000))
    edited = snapshot(files.base)
    assert not files.verify().lost and files.repair(force=True).lost
    assert snapshot(files.base) == edited


@pytest.mark.parametrize("step, rounds_up", [(100, False), (SECOND, False), (2 * SECOND, True), (2 * SECOND, False)])
def test_a_coarser_clock_does_not_make_damage_an_edit(files, step, rounds_up):
    flip(files / "b")
    (files / "a").rename(files / "c")
    flip(files / "c")
    for path in files.root.rglob("*"):
        os.utime(path, ns=(0, (path.stat().st_mtime_ns // step + rounds_up) * step))
    assert files.states() == {"a": "moved", "b": "damaged"}
    assert files.repair().ok and all((files / name).read_bytes() == FILES[name] for name in "ab")


# Moves.


def test_a_renamed_folder_goes_back_whole(files):
    (files / "album").rename(files / "pictures")
    assert Counter(files.states().values()) == {"moved": 3, "missing": 3}
    files.assert_repairs()


@pytest.mark.parametrize("other", ["b", "album/nothing"])
def test_swapped_files_change_back(files, other):
    for name, new_name in [("large", "x"), (other, "large"), ("x", other)]:
        (files / name).rename(files / new_name)
    assert files.states()["large"] == "moved"
    files.assert_repairs()


@pytest.mark.parametrize("stretch, filler", [(slice(0, 3), b"rot"), (slice(9, 99), b""), (slice(9, 9), b"more")])
def test_a_file_that_has_moved_and_rotted_is_found(files, stretch, filler):
    (files / "large").rename(files / "album/other")
    with rotting(files / "album/other") as content:
        content[stretch] = filler
    assert files.states() == {"large": "moved"}
    files.assert_repairs()


@pytest.mark.parametrize("addition", [b"", b"edit"])
def test_a_new_file_is_read_but_never_taken(files, addition):
    (files / "mine").write_bytes(FILES["large"] + addition)
    (files / "large").unlink()
    assert files.states() == {"large": "missing", "mine": "new"}
    mine = snapshot(files.root)["mine"]
    files.assert_repairs(but_for=["mine"], force=True)
    assert snapshot(files.root)["mine"] == mine


def test_a_move_to_another_file_system_is_copied_back(files, monkeypatch):
    (files / "large").rename(files / "mounted")
    rename = os.rename

    def refuse(name, *others, **options):
        if name == "mounted":
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        rename(name, *others, **options)

    monkeypatch.setattr(os, "rename", refuse)
    files.assert_repairs(but_for=["mounted"])


def test_duplicates_each_find_their_own(tmp_path):
    files = SmallSet(tmp_path, {f"old/{number}": noise(9000) for number in range(20)})
    (files / "old").rename(files / "new")
    assert all(each.found_at == each.file.replace("old", "new") for each in files.verify().files if not each.is_folder)
    files.assert_repairs()


def test_rotated_logs_are_left_as_they_are(tmp_path):
    files = SmallSet(tmp_path, {f"log.{number}": noise(9000, number) for number in range(5)})
    for number in reversed(range(5)):
        (files / f"log.{number}").rename(files / f"log.{number + 1}")
    (files / "log.0").write_bytes(b"today")
    rotated = snapshot(files.root)
    assert len(files.repair().edited) == 5 and snapshot(files.root) == rotated


# Shifts.

SHIFTED = {
    "noise": noise(1_000_000),
    "sparse": b"".join(noise(300, seed).ljust(20_000, b"\0") for seed in range(50)),
    "short period": noise(256) * 4000,
    "odd period": noise(1001) * 1000,
    "long period": noise(30_000) * 33,
    "mostly ff": b"".join(noise(300, seed).ljust(100_000, b"\xff") for seed in range(10)),
}


@pytest.mark.parametrize("kind", SHIFTED)
@pytest.mark.parametrize("changes", [[(100, 7, 0)], [(800_100, 0, 3), (500_000, 13, 0), (100_100, 0, 50_001)]])
def test_a_shift_costs_only_its_seams(tmp_path, kind, changes, monkeypatch):
    monkeypatch.setattr(restore, "_LARGEST_COPY", 0)
    files = SmallSet(tmp_path, {"file": SHIFTED[kind]})
    with rotting(files / "file") as content:
        for start, deleted, inserted in changes:
            content[start : start + deleted] = noise(inserted)
    assert report_on(files.verify(), "file").bad_bytes <= SECTOR * len(changes)
    files.assert_repairs()


def test_damage_in_data_that_repeats_is_mended_in_place(tmp_path):
    files = SmallSet(tmp_path, {"file": SHIFTED["odd period"]})
    inode = (files / "file").stat().st_ino
    flip(files / "file", 50_000)
    files.assert_repairs()
    assert (files / "file").stat().st_ino == inode


# Obstacles.


@pytest.mark.parametrize("name", ["a", "album/inner"])
@pytest.mark.parametrize("obstacle", ["link", "the other kind"])
def test_nothing_in_an_entrys_place_is_replaced_or_followed(files, tmp_path, name, obstacle):
    (tmp_path / "outside").mkdir()
    (files / name).rename(tmp_path / "outside/it")
    if obstacle == "link":
        (files / name).symlink_to(tmp_path / "outside/it")
    elif name == "a":
        (files / name).mkdir()
    else:
        (files / name).write_bytes(b"mine")
    before = snapshot(tmp_path)
    flip(files / "b")
    assert files.states()[name] == "missing"
    report = files.repair(force=True)
    assert report_on(report, name).error.errno == errno.EEXIST and report_on(report, "b").is_repaired
    shutil.rmtree(files.base / "set.agp.undo")
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("is_touched", [False, True])
def test_an_unreadable_sector_is_tried_twice_and_written_again(files, monkeypatch, is_touched):
    bad = {(files / "large").stat().st_ino: [8192, 12_288, 397_312], files.side.stat().st_ino: [20_480]}
    if is_touched:
        os.utime(files / "large")
    tries = Counter()
    preadv = os.preadv

    def failing(descriptor, buffers, position):
        inode = os.fstat(descriptor).st_ino
        for start in bad.get(inode, []):
            if position < start + SECTOR and start < position + len(buffers[0]):
                tries[start] += 1
                raise OSError(errno.EIO, "Input/output error")
        return preadv(descriptor, buffers, position)

    monkeypatch.setattr(os, "preadv", failing)
    report = files.repair()
    assert report.ok and report_on(report, "large").unreadable == 2 * SECTOR + 2688
    assert report.side_file.is_repaired and len(tries) == 4 and max(tries.values()) <= 2
    files.assert_restored()


# A copy.


def test_a_copy_changes_nothing_else_and_can_be_continued(files, tmp_path):
    flip(files / "large")
    (files / "a").write_bytes(b"edited")
    (files / "album").rename(files / "pictures")
    flip(files.side)
    damaged = snapshot(files.base)
    output = tmp_path / "out"
    assert [each.file for each in files.repair(output=str(output)).edited] == ["set/a"]
    inode = (output / "set/large").stat().st_ino
    (output / "set/b").unlink()
    report = files.repair(output=str(output))
    assert not (report.damaged or report.errors or report.lost) and (output / "set/large").stat().st_ino == inode
    assert snapshot(output / "set") == files.before and snapshot(files.base) == damaged


def test_a_copy_replaces_only_files_and_only_by_force(files, tmp_path):
    output = tmp_path / "out"
    (output / "set/album").mkdir(parents=True)
    (output / "set/a").write_bytes(b"mine")
    os.mkfifo(output / "set/album/nothing")
    assert {each.file for each in files.repair(output=str(output)).errors} == {"set/a", "set/album/nothing"}
    assert (output / "set/a").read_bytes() == b"mine"
    assert [each.file for each in files.repair(output=str(output), force=True).errors] == ["set/album/nothing"]
    assert (output / "set/a").read_bytes() == FILES["a"]


def test_only_a_deep_check_sees_parity_that_was_wrong_from_the_start(tmp_path, monkeypatch):
    parity = Strips.parity

    def faulty(*arguments):
        tiles = parity(*arguments)
        next(iter(tiles.values()))[3, 5] ^= 1
        return tiles

    with monkeypatch.context() as patch:
        patch.setattr(Strips, "parity", faulty)
        files = SmallSet(tmp_path, FILES)
    assert files.verify().ok and files.verify(deep=True).side_file.state == "damaged"


def test_a_deep_check_does_not_blame_the_side_file_for_the_files(files):
    flip(files / "large")
    (files / "a").write_bytes(b"edited")
    report = files.verify(deep=True)
    assert report.side_file.state == "intact" and report.is_repairable


# All of it together.


@pytest.mark.parametrize("seed", range(int(os.environ.get("AGC_SEEDS", 8))))
def test_mixed_mishaps(tmp_path, seed, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(restore, "_LARGEST_COPY", int(rng.choice([0, 1 << 20])))
    kinds = [kind for kind in SHIFTED if kind != "noise"]
    contents = {f"f{number % 3}/{number}": noise(int(rng.integers(40_000, 90_000))) for number in range(12)}
    contents |= {kind: SHIFTED[kind][:150_000] for kind in kinds} | {"empty": None}
    files = SmallSet(tmp_path, contents | {"ballast": noise(1_000_000)})
    mine = {}
    names = rng.permutation([name for name in contents if name != "empty"]).tolist()
    for _ in range(6):
        name = names.pop()
        path = files / name
        at = int(rng.integers(30_000))
        mishap = rng.choice(["flip", "delete", "insert", "cut", "edit", "copy", "none"])
        if mishap == "edit":
            mine[name] = contents[name][:at] + b"edit" + contents[name][at:]
            path.write_bytes(mine[name])
            continue
        if mishap == "copy":
            mine[f"{name} copy"] = contents[name]
            (files / f"{name} copy").write_bytes(contents[name])
            path.unlink()
            continue
        with rotting(path) as content:
            stretch, filler = {
                "flip": (slice(at, at + 9), noise(9)),
                "delete": (slice(at, at + int(rng.integers(1, 5000))), b""),
                "insert": (slice(at, at), noise(int(rng.integers(1, 9000)))),
                "cut": (slice(-at // 5 - 1, None), b""),
                "none": (slice(0, 0), b""),
            }[mishap]
            content[stretch] = filler
        if (move := rng.integers(3)) > 0:
            path.rename(files / f"moved {len(names)}")
        if move == 2:
            (files / names.pop()).rename(path)
    flip(files.side, int(rng.integers(100_000)))

    report = files.repair()
    assert not report.lost and not report.errors
    assert all((files / name).read_bytes() == content for name, content in mine.items())
    assert {each.file.removeprefix("set/") for each in report.edited} == mine.keys() & contents.keys()
    files.assert_repairs(but_for=mine.keys() - contents.keys(), force=True)
