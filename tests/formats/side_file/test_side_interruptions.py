"""A repair that is killed, or finds the disk full, at each step that writes.

With AGC_EVERY_STEP=1 no step is left out, which takes minutes.
"""

import errno
import itertools
import os
import shutil

import pytest
from side_repairs import SmallSet, in_a_child, noise
from side_sets import SECTOR, copy_set, rotting

from agc.formats.side_file import restore, scan, targets
from agc.formats.side_file.undo_record import record_names

KILLED = 9
WRITING = ["pwrite", "ftruncate", "posix_fallocate", "rename", "mkdir", "unlink", "fchmod", "utime", "fsync", "open"]
NEEDING_ROOM = ["pwrite", "ftruncate", "posix_fallocate", "rename", "mkdir", "fsync", "open"]
STEPS_TRIED = 4  # of each repair, evenly spread
FILES = {
    "large": noise(300_000),
    "a": noise(9000),
    "b": noise(12_000),
    "nothing": b"",
    "private/small": noise(700),
    "private/empty": None,
}
MODES = {"private": 0o700, "private/empty": 0o750, "private/small": 0o400}


def in_place(files):
    with rotting(files / "large") as content:
        content[70_000:75_000] = bytes(5000)
        del content[-15_000:]
    with rotting(files / "a") as content:
        content[5] ^= 1
        content += b"rubbish"


def afresh(files):
    shutil.rmtree(files / "private")
    with rotting(files / "b") as content:
        del content[10:13]


def sliding_up(files):
    with rotting(files / "large") as content:
        del content[200_000:220_000]


def sliding_both_ways(files):
    with rotting(files / "large") as content:
        del content[270_000:270_500]
        content[150_000:150_000] = b"inserted"


def swapped(files):
    for name, new_name in [("a", "x"), ("b", "a"), ("nothing", "b"), ("x", "nothing")]:
        (files / name).rename(files / new_name)
    with rotting(files / "a") as content:
        content[0] ^= 1


def side_file_in_place(files):
    with rotting(files.side) as content:
        content[:3000] = bytes(3000)
        del content[-3000:]
    (files / "private/small").unlink()


def side_file_afresh(files):
    with rotting(files.side) as content:
        del content[9000:9100]


DAMAGE = [in_place, afresh, sliding_up, sliding_both_ways, swapped, side_file_in_place, side_file_afresh]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setattr(restore, "_LARGEST_COPY", 100_000)
    monkeypatch.setattr(targets, "LONGEST_SPAN", 16 * SECTOR)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    return SmallSet(tmp_path / "base", FILES, MODES)


def watch(patch, names, act):
    """Call `act` with the number of each step before it is taken. A long write is two steps, so that it can be torn."""
    steps = itertools.count()

    def watched(name, real):
        def step(*arguments, **options):
            if name != "open" or arguments[1] & os.O_CREAT:
                act(next(steps))
            if name == "pwrite" and (half := len(arguments[1]) // 2 // SECTOR * SECTOR):
                descriptor, data, position = arguments
                real(descriptor, data[:half], position)
                act(next(steps))
            return real(*arguments, **options)

        return step

    for name in names:
        if hasattr(os, name):
            patch.setattr(os, name, watched(name, getattr(os, name)))
    return steps


def each_step(files, damage, names, **options):
    """Yields the numbers of steps, each time with the set freshly damaged."""
    damage(files)
    damaged = files.base.with_name("damaged")
    copy_set(files.base, damaged)

    def start_over():
        shutil.rmtree(files.base)
        copy_set(damaged, files.base)

    files.repair(**options)  # which fills the cache, whose writing must not be counted
    start_over()
    with pytest.MonkeyPatch.context() as patch:
        steps = watch(patch, names, lambda step: None)
        files.assert_repairs(**options)
    count = next(steps)
    for step in range(count - 1, -1, -1 if os.environ.get("AGC_EVERY_STEP") else -max(count // STEPS_TRIED, 1)):
        start_over()
        yield step


def repair_until(files, last_step, names=WRITING, **options):
    def work():
        watch(pytest.MonkeyPatch(), names, lambda step: step == last_step and os._exit(KILLED))
        files.repair(**options)

    assert in_a_child(work) == KILLED


def bad_bytes(files):
    report = files.verify()
    assert report.is_repairable and not report.edited
    return sum(each.bad_bytes for each in report.all)


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_kill_leaves_nothing_worse_and_a_rerun_finishes(files, damage):
    at_first = None
    for step in each_step(files, damage, WRITING):
        at_first = bad_bytes(files) if at_first is None else at_first
        repair_until(files, step)
        assert bad_bytes(files) <= at_first, step
        files.assert_repairs()


def fill_the_disk_from(first_failure):
    def fail(step):
        if step >= first_failure:
            raise OSError(errno.ENOSPC, "No space left on device")

    return fail


def edited(files):
    (files / "large").write_bytes(FILES["large"][:200_000] + FILES["large"][210_000:])
    (files / "a").write_bytes(b"edit" + FILES["a"])


@pytest.mark.parametrize("is_killed", [True, False])
@pytest.mark.parametrize("damage", [*DAMAGE, edited])
def test_an_undo_puts_back_a_repair_that_was_cut_short(files, damage, is_killed):
    for step in each_step(files, damage, WRITING if is_killed else NEEDING_ROOM, force=True):
        damaged = files.state()
        if is_killed:
            repair_until(files, step, force=True)
        else:
            with pytest.MonkeyPatch.context() as patch:
                watch(patch, NEEDING_ROOM, fill_the_disk_from(step))
                files.repair(force=True)
        if list(files.base.glob("set.agp.undo/*")):
            assert files.undo().ok, step
        # The side file's own unfinished copy waits for the next repair.
        assert {name: state for name, state in files.state().items() if not name.startswith(".agc-")} == damaged, step


@pytest.mark.parametrize("damage", [*DAMAGE, edited])
def test_a_killed_undo_is_finished_by_another(files, damage):
    damage(files)
    damaged = files.state()
    for last_step in itertools.count(0, 1 if os.environ.get("AGC_EVERY_STEP") else 5):
        assert files.repair(force=True).ok

        def work(last_step=last_step):
            watch(pytest.MonkeyPatch(), WRITING, lambda step: step == last_step and os._exit(KILLED))
            files.undo()

        is_killed = in_a_child(work) == KILLED
        if record_names(str(files.base / "set.agp.undo")):
            assert files.undo().ok, last_step
        assert files.state() == damaged, last_step
        if not is_killed:
            break


@pytest.mark.parametrize("damage", [*DAMAGE, edited])
def test_nothing_is_changed_before_its_record_is_on_the_disk(files, damage, monkeypatch):
    damage(files)
    inodes = {path.stat().st_ino for path in files.base.rglob("*")}
    unsynced, synced, changes = set(), set(), []

    def watched(name, real):
        def call(first, *others, **options):
            inode = os.fstat(first).st_ino if isinstance(first, int) else None
            if name == "fsync":
                unsynced.discard(inode)
                synced.add(inode)
            elif name == "pwrite" and inode not in inodes:
                unsynced.add(inode)
            elif inode in inodes or (name == "rename" and not others[0].endswith(".journal")):
                (record,) = files.base.glob("set.agp.undo/*[0-9]")
                source = os.stat(first, dir_fd=options["src_dir_fd"]).st_ino if name == "rename" else None
                changes.append(record.stat().st_ino in synced and unsynced.isdisjoint([record.stat().st_ino, source]))
            return real(first, *others, **options)

        return call

    for name in ("fsync", "pwrite", "ftruncate", "rename"):
        monkeypatch.setattr(os, name, watched(name, getattr(os, name)))
    files.assert_repairs(force=True)
    assert changes and all(changes)


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_full_disk_leaves_nothing_worse_and_a_rerun_finishes(files, damage):
    at_first = None
    for first_failure in each_step(files, damage, NEEDING_ROOM):
        at_first = bad_bytes(files) if at_first is None else at_first
        with pytest.MonkeyPatch.context() as patch:
            watch(patch, NEEDING_ROOM, fill_the_disk_from(first_failure))
            report = files.repair()
        assert not list(files.base.rglob("*.tmp"))
        if report.ok:
            files.assert_restored()
        assert bad_bytes(files) <= at_first, first_failure
        files.assert_repairs()


def test_a_killed_revert_is_finished_by_the_same_command(files):
    for step in each_step(files, edited, WRITING, force=True):
        repair_until(files, step, force=True)
        files.assert_repairs(force=True)


def test_after_a_killed_revert_a_plain_repair_leaves_the_edit(files):
    (files / "large").write_bytes(b"edit" + FILES["large"])
    repair_until(files, 0, ["pwrite"], force=True)
    assert files.repair().edited and (files / "large").read_bytes().startswith(b"edit")


@pytest.mark.parametrize("position", [100, 295_000])
def test_an_edit_after_a_kill_is_not_reverted(files, position):
    in_place(files)
    repair_until(files, 1, ["utime"])
    assert files.states()["large"] == "damaged"
    with open(files / "large", "r+b") as file:
        file.seek(position)
        file.write(b"edit")
    edited = (files / "large").read_bytes()
    assert [each.file for each in files.repair().edited] == ["set/large"]
    assert (files / "large").read_bytes() == edited


def test_a_killed_file_that_is_past_repair_stays_damaged(files):
    in_place(files)
    repair_until(files, 1, ["utime"])
    with rotting(files.side) as content:
        del content[len(content) * 7 // 10 :]
    (files / "b").unlink()
    (files / "private/small").unlink()
    (files / "a").unlink()
    for _ in range(2):
        assert "set/large" in [each.file for each in files.repair().lost]
        assert files.states()["large"] == "damaged"


@pytest.mark.parametrize("damage", [in_place, sliding_up])
def test_an_edit_during_the_repair_is_kept(files, damage, monkeypatch):
    damage(files)
    afresh(files)
    recover = scan.recover

    def edit_and_recover(*arguments):
        for name in ("large", "b"):
            with open(files / name, "ab") as file:
                file.write(b"edit")
        return recover(*arguments)

    monkeypatch.setattr(scan, "recover", edit_and_recover)
    assert {each.file for each in files.repair().errors} == {"set/large", "set/b"}
    assert (files / "large").read_bytes().endswith(b"edit") and (files / "b").read_bytes().endswith(b"edit")


def test_a_revert_that_fails_leaves_the_file_edited(files, monkeypatch):
    edited = FILES["large"][:-5000]
    (files / "large").write_bytes(edited)

    def fail(descriptor, start, size):
        os.ftruncate(descriptor, start + 10)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "posix_fallocate", fail, raising=False)
    assert files.repair(force=True).errors
    assert files.states() == {"large": "edited"} and (files / "large").read_bytes() == edited


@pytest.mark.parametrize("damage", [in_place, sliding_up, sliding_both_ways])
def test_a_large_file_is_not_copied(files, damage, monkeypatch):
    damage(files)
    inode = (files / "large").stat().st_ino
    elsewhere = []
    pwrite = os.pwrite

    def count(descriptor, data, position):
        elsewhere.append(len(data) * (os.fstat(descriptor).st_ino != inode))
        return pwrite(descriptor, data, position)

    monkeypatch.setattr(os, "pwrite", count)
    files.assert_repairs()
    record = (files.base / "set.agp.undo/000001").stat().st_size
    assert record < 30_000 and sum(elsewhere) - record < 30_000 and (files / "large").stat().st_ino == inode
