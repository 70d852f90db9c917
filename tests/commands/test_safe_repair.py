"""Nothing is destroyed on a guess, and no guess is reported as success."""

import errno
import json
import os
import re
import shlex
import shutil
import stat
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
from side_repairs import CODE, in_a_child, noise
from side_sets import rotting, snapshot

import agc
from agc.formats.side_file import repair, restore, update
from agc.io import folder as folder_module
from agc.io import system

SECOND = 10**9
TIME = 1_700_000_001 * SECOND  # of every file, as a camera would give them
FILES = {"ballast": noise(500_000), "a": noise(20_000), "b": noise(20_000, 1), "s": noise(700), "t": noise(900)}


@pytest.fixture
def protect(cli, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)

    def protect(files=FILES, step=0):
        for number, (name, content) in enumerate(files.items()):
            write(f"p/{name}", content, TIME + number * step)
        assert cli("protect p -c", CODE).status == 0

    return protect


def write(path, content, time):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content)
    os.utime(path, ns=(time, time))


def flip(path):
    with rotting(path) as content:
        content[100] ^= 1


def read(path):
    return Path(path).read_bytes()


def suggestions(ran):
    return [shlex.split(command) for command in re.findall(r"agc ((?:repair|protect|verify) [^;\n]*)", ran.err)]


def states(cli, *more):
    lines = map(json.loads, cli("verify p --json", *more).out.splitlines())
    return {line["file"]: line["state"] for line in lines if line["state"] != "intact"}


# Edits that look like damage, and damage that looks like an edit.


def test_an_edit_that_keeps_its_time(cli, protect):
    protect()
    captioned = FILES["a"][:20] + b"a caption" + FILES["a"][20:]
    write("p/a", captioned, TIME)
    assert "may be an edit" in cli("verify p").text
    refusal = cli("protect --update p")
    assert refusal.refused("may be an edit", "--accept /p/a")
    repaired = cli("repair p")
    assert (repaired.status, read("p/a")) == (0, FILES["a"]) and "may be an edit" in repaired.err
    assert "p.agp.undo/000001 (" in repaired.err and suggestions(repaired) == [["repair", "--undo", "p.agp"]]
    assert (cli("repair --undo p").status, read("p/a"), os.stat("p/a").st_mtime_ns) == (0, captioned, TIME)
    assert sorted(os.listdir()) == ["p", "p.agp"]
    assert cli("", *suggestions(refusal)[1]).status == cli("verify p").status == 0 and read("p/a") == captioned


@pytest.mark.parametrize("files", [FILES, {"a": FILES["a"]}], ids=["among others", "alone"])
def test_one_second_later_is_an_edit(cli, protect, files):
    protect(files)
    write("p/a", b"edit" + FILES["a"][4:], TIME + SECOND)
    assert cli("repair p").status == 4 and read("p/a").startswith(b"edit")
    assert cli("protect --update p").status == 0


def test_a_time_that_may_be_rounded_is_neither_reverted_nor_taken_in(cli, protect):
    protect(step=1000)
    flip("p/a")
    os.utime("p/a", ns=(TIME, TIME))
    assert cli("repair p").status == 4 and cli("protect --update p").refused("too close to tell")


def test_a_time_close_to_the_protect_proves_nothing(cli, protect):
    protect()
    os.utime("p.agp", ns=(TIME, TIME + SECOND // 2))
    write("p/a", b"edit" + FILES["a"][4:], TIME)
    assert cli("repair p").status == 4 and read("p/a").startswith(b"edit")
    assert cli("protect --update p").refused("too close to tell")


@pytest.mark.parametrize("shift", [3600 * SECOND, 12_345_678_901_234])
@pytest.mark.parametrize("folder", ["p", "p/copied"])
def test_where_times_say_nothing_an_update_must_be_told(cli, protect, shift, folder):
    protect(FILES | {"copied/c": noise(9000), "copied/d": noise(9001)})
    flip("p/copied/c")
    for path in Path(folder).rglob("*"):
        os.utime(path, ns=(0, TIME + shift))
    ran = cli("verify p")
    assert ran.status == 4 and "only edits" not in ran.text and "may be edited or damaged" in ran.text
    refusal = cli("protect --update p")
    assert refusal.refused("may be damage", "--accept /p/copied/c")
    assert cli("", *suggestions(refusal)[0]).status == 0 and read("p/copied/c") == noise(9000)
    assert cli("protect --update p").status == 0


def test_an_edited_file_and_its_sibling_swap_names(cli, protect):
    protect()
    write("p/b", b"edit" + FILES["a"], TIME + 99 * SECOND)
    write("p/a", FILES["b"], TIME)
    before = snapshot(".")
    assert cli("repair p").status == 4 and snapshot(".") == before
    assert cli("protect --update p").status == 0


@pytest.mark.parametrize("step", [0, 7 * SECOND + 1])
def test_a_small_file_is_moved_over_another_and_rots(cli, protect, step):
    protect(step=step)
    os.replace("p/s", "p/t")
    flip("p/t")
    refusal = cli("protect --update p")
    assert refusal.refused("p/t may be a damaged copy of p/s")
    assert cli("", *suggestions(refusal)[0]).status in (0, 4)
    assert FILES["s"] in map(read, Path("p").iterdir())


# Hard links, and names that differ only in case.


def test_a_link_in_the_place_of_another_file(cli, protect):
    protect()
    os.remove("p/b")
    os.link("p/a", "p/b")
    assert cli("repair p").status == 0 and (read("p/a"), read("p/b")) == (FILES["a"], FILES["b"])
    assert cli("repair --undo p").status == 0 and read("p/a") == read("p/b") == FILES["a"]


@pytest.mark.parametrize("name", ["p/a", "p.agp"])
def test_no_file_outside_the_set_changes(cli, protect, name):
    protect()
    right = read(name)
    flip(name)
    os.link(name, "outside")
    outside = snapshot(".")["outside"]
    assert cli("repair p").status == 0 and read(name) == right and snapshot(".")["outside"] == outside


def test_a_file_that_is_written_afresh_keeps_its_extended_attributes(cli, protect):
    protect()
    write("p/a", b"x" + FILES["a"], TIME)
    try:
        os.setxattr("p/a", "user.rating", b"5")
    except (OSError, AttributeError):
        pytest.skip("this file system has no extended attributes")
    assert cli("repair p").status == 0 and os.getxattr("p/a", "user.rating") == b"5"


@pytest.fixture
def ignore_case(monkeypatch):
    """From its call on, agc finds a name under any case, as on exFAT."""
    at = folder_module.Folder.at

    @contextmanager
    def in_any_case(folder, name):
        path = ""
        for part in name.split("/"):
            above = os.path.join(folder.path, path)
            spellings = {each.lower(): each for each in os.listdir(above)} if os.path.isdir(above) else {}
            path = os.path.join(path, spellings.get(part.lower(), part))
        with at(folder, path) as place:
            yield place

    return lambda: monkeypatch.setattr(folder_module.Folder, "at", in_any_case)


@pytest.mark.parametrize("content", [b"upper", b"lower"])
@pytest.mark.parametrize("force", ["", "-f"])
def test_two_names_for_one_file_are_refused(cli, protect, ignore_case, content, force):
    protect(FILES | {"README": b"upper", "readme": b"lower"})
    os.remove("p/readme")
    write("p/README", content, TIME)
    ignore_case()
    ran = cli(f"repair p {force}")
    assert (ran.status, read("p/README")) == (2, content) and "-o DIR" in ran.err


def test_rot_in_a_folder_whose_case_has_changed(cli, protect, ignore_case):
    protect(FILES | {"trip/c": noise(9000)})
    os.rename("p/trip", "p/Trip")
    flip("p/Trip/c")
    ignore_case()
    assert states(cli) == {"p/Trip/c": "damaged"}
    refusal = cli("protect --update p")
    assert refusal.refused("p/Trip/c is damaged")
    assert cli("", *suggestions(refusal)[0]).status == 0 and read("p/Trip/c") == noise(9000)
    assert "p/trip/c to p/Trip/c" in cli("protect --update p").err


# Updates.


def test_an_update_names_what_it_takes_in(cli, protect):
    protect()
    write("p/a", b"edited", TIME + 9 * SECOND)
    write("p/new", b"new", TIME + 9 * SECOND)
    os.remove("p/s")
    before = snapshot(".")
    dry = cli("protect --update p --dry-run --json")
    assert snapshot(".") == before
    real = cli("protect --update p --json")
    for ran in (dry, real):
        lists = [json.loads(ran.out)[f"{kind}_files"] for kind in ("added", "edited", "deleted")]
        assert lists == [["p/new"], ["p/a"], ["p/s"]] and all(names[0] in ran.err for names in lists)
    assert cli("protect --update p").status == 0 and len(os.listdir("p.agp.undo")) == 2  # the record, and the side file


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("is_cut", [True, False])
def test_an_update_warns_of_an_accident_and_can_be_undone(cli, protect, monkeypatch, is_cut, has_links):
    protect(FILES | {f"small/{number}": noise(300, number) for number in range(100)})
    before = snapshot(".")
    if is_cut:
        Path("p/a").write_bytes(b"")
    else:
        shutil.rmtree("p/small")
    if not has_links:
        monkeypatch.setattr(os, "link", lambda *_, **__: fail(errno.EPERM))
    ran = cli("protect --update p")
    assert ran.status == 0 and "warning: " in ran.err and ("p/a" if is_cut else "p/small/77") in ran.err
    assert cli("repair --undo p").status == cli("repair -f p --no-undo").status == 0
    assert {name: state[0] for name, state in snapshot(".").items()} == {name: each[0] for name, each in before.items()}


@pytest.mark.parametrize("size", [500, 9000])
@pytest.mark.parametrize("rotten", ["p/a", "p/sorted/3"])
def test_the_suggested_repair_leaves_the_sorting_alone(cli, protect, size, rotten):
    protect(FILES | {str(number): noise(size, number) for number in range(10)})
    Path("p/sorted").mkdir()
    for number in range(10):
        os.rename(f"p/{number}", f"p/sorted/{number}")
    os.remove("p/sorted/7")
    wanted = snapshot("p")
    flip(rotten)
    refusal = cli("protect --update p")
    assert refusal.refused(f"agc repair p.agp --only /{rotten};")
    assert cli("", *suggestions(refusal)[0]).status == cli("protect --update p").status == 0
    assert snapshot("p") == wanted


def test_damage_past_repair_is_no_dead_end(cli, protect):
    protect()
    os.remove("p/ballast")
    flip("p/a")
    refusal = cli("protect --update p")
    assert refusal.refused("past repair", "put back a good copy", "--accept /p/a")
    repaired = cli("repair p")
    assert repaired.status == 1 and suggestions(refusal)[-1] in suggestions(repaired)
    assert cli("", *suggestions(refusal)[-1]).status == cli("verify p").status == 0


def test_an_empty_set_is_no_dead_end(cli, protect):
    protect()
    for path in Path("p").iterdir():
        path.unlink()
    assert cli("", *suggestions(cli("protect --update p"))[-1]).status == 0


def test_a_half_reverted_file_is_not_taken_in(cli, protect, monkeypatch):
    protect()
    write("p/ballast", b"edit" * 1024 + FILES["ballast"], TIME + 9 * SECOND)
    monkeypatch.setattr(restore, "_LARGEST_COPY", 0)
    assert cli("verify p").status == 4

    def revert():
        os.ftruncate = lambda *_: os._exit(0)
        agc.repair("p", force=True)

    in_a_child(revert)
    with open("p/ballast", "r+b") as file:  # as if the last step of the slide had not been taken
        file.seek(100 * 4096)
        file.write(FILES["ballast"][99 * 4096 :])
    assert cli("protect --update p").refused("half reverted")


def test_a_clock_that_runs_ahead_is_no_change(cli, protect, monkeypatch):
    protect()
    ticks = iter([0, *[2**62] * 999])
    monkeypatch.setattr("time.time_ns", lambda: next(ticks))  # so every file's last change falls within the run
    assert cli("protect -f p -c", CODE).status == 0


# --only, -o and -r.


def test_only_speaks_of_its_files(cli, protect):
    protect(FILES | {"in/c": noise(9000), "in/deep/d": noise(400)})
    flip("p/a")
    flip("p.agp")
    shutil.rmtree("p/in/deep")
    assert [cli("verify p --only", name).status for name in ("b", "a", "in", "p*", "p")] == [0, 3, 3, 2, 3]
    assert cli("repair p --only d --only c").status == 0
    assert states(cli) == {"p/a": "damaged", "p.agp": "damaged"}
    assert cli("repair p --only a -o out").status == 0 and os.listdir("out/p") == ["a"]


def test_a_file_that_is_mended_under_its_new_name_can_keep_it(cli, protect):
    protect()
    os.rename("p/a", "p/renamed")
    flip("p/renamed")
    ran = cli("repair p --only renamed")
    assert ran.status == 0 and read("p/renamed") == FILES["a"]
    assert cli(*suggestions(ran)[0]).status == 0 and states(cli) == {}


def test_only_moves_the_file_that_is_in_the_way(cli, protect):
    protect()
    write("p/a", FILES["b"], TIME)
    write("p/b", FILES["a"], TIME)
    assert cli("repair p --only a").status == 0 and states(cli) == {}


def test_a_copy_says_what_it_lacks(cli, protect):
    protect()
    write("p/a", b"edit" + FILES["a"], TIME + 9 * SECOND)
    write("p/new", b"new", TIME)
    ran = cli("repair p -o out")
    assert ran.status == 4 and "lacks the edits to 1 file" in ran.err and "lacks 1 new file" in ran.err


def test_what_a_copy_replaces_can_be_put_back(cli, protect):
    protect()
    write("out/p/a", b"mine", TIME)
    before = snapshot("out/p")
    ran = cli("repair p -o out -f")
    assert ran.status == cli("", *suggestions(ran)[-1]).status == 0 and snapshot("out/p") == before
    assert sorted(os.listdir()) == ["out", "p", "p.agp"]


def test_a_search_for_containers_names_the_sets_that_it_passes(cli, protect):
    protect()
    cli("encode p/s -o s.agc -c", CODE)
    ran = cli("verify -r .")
    assert ran.status == 0 and suggestions(ran) == [["verify", "./p.agp"]]


def test_a_missing_folder_has_one_row(cli, protect):
    protect(FILES | {f"gone/{number % 20}/{number}": noise(100, number) for number in range(40)})
    shutil.rmtree("p/gone")
    rows = [line.split() for line in cli("verify p").text.splitlines() if line.startswith("p/")]
    assert rows == [["p/gone/", "missing", "yes", "40", "files,", "4", "kB"]]


# The undo record.


def test_each_undo_goes_one_further_back(cli, protect):
    protect()
    flip("p/a")
    rotten = snapshot(".")
    cli("repair p")
    os.remove("p/b")
    cli("protect --update p")
    assert "1 earlier run" in cli("repair --undo p").err and states(cli) == {"p/b": "missing"}
    assert cli("repair --undo p").status == 0 and snapshot(".") | {"p/b": rotten["p/b"]} == rotten
    assert cli("repair --undo p").refused("nothing to undo")


@pytest.mark.parametrize("name", ["p/a", "p/b", "p/t"])
def test_an_undo_leaves_alone_what_has_changed_since_and_keeps_its_record(cli, protect, name):
    protect()
    flip("p/a")
    os.remove("p/b")
    os.rename("p/t", "p/u")
    damaged = snapshot("p")
    cli("repair p")
    with rotting(name) as content:  # only its content shows the change
        content[100] ^= 2
    changed = read(name)
    ran = cli("repair --undo p")
    assert (ran.status, read(name)) == (4, changed) and f"left alone  {name}" in ran.err
    assert cli("repair --undo p").refused("have changed")
    write(name, FILES[name[2:]], TIME)
    assert cli("repair --undo p").status == 0 and snapshot("p") == damaged


@pytest.mark.parametrize("run", ["repair p", "protect --update p"])
def test_an_undo_keeps_what_the_side_file_could_not_restore_again(cli, protect, run):
    protect()
    os.remove("p/a")
    cli(run)
    only_copy = read("p/a" if run == "repair p" else "p.agp")
    os.remove("p/ballast")
    ran = cli("repair --undo p --json")
    kept = json.loads(ran.out)["kept"]
    assert ran.status == 0 and kept in ran.err
    assert [read(path) for path in Path(kept).rglob("*") if path.is_file()] == [only_copy]


@pytest.mark.parametrize("mishap", [os.remove, lambda path: os.truncate(path, 100)])
def test_a_ruined_old_side_file_replaces_nothing_and_hides_no_older_record(cli, protect, mishap):
    protect()
    flip("p/a")
    cli("repair p")
    os.remove("p/b")
    cli("protect --update p")
    mishap("p.agp.undo/000002.agp")
    assert cli("repair --undo p").status == 2 and states(cli) == {}
    assert cli("repair --undo p").status == 0 and states(cli) == {"p/a": "damaged"}


def test_an_undo_needs_the_base_of_its_run(cli, protect):
    protect()
    os.renames("p.agp", "far/p.agp")
    os.remove("p/a")
    cli("repair far/p.agp --base .")
    assert cli("repair --undo far/p.agp").refused("--base")
    assert cli("repair --undo far/p.agp --base .").status == 0 and not os.path.exists("p/a")


def test_an_undo_follows_a_set_that_was_renamed(cli, protect):
    protect()
    write("p/a", b"an edit", TIME + 9 * SECOND)
    cli("repair -f p")
    for suffix in ("", ".agp", ".agp.undo"):
        os.rename(f"p{suffix}", f"q{suffix}")
    assert cli("repair --undo q").status == 0 and read("q/a") == b"an edit"


def test_a_file_that_was_made_private_stays_so(cli, protect):
    protect()
    flip("p/a")
    flip("p/b")
    os.chmod("p/a", 0o600)
    assert cli("repair p").status == 0
    os.chmod("p/b", 0o600)
    assert cli("repair --undo p").status == 0 and {os.stat(f"p/{name}").st_mode & 0o777 for name in "ab"} == {0o600}


@pytest.mark.parametrize(("name", "new_name"), [("a", "in/a"), ("a", "other"), ("s", "in/s")])
def test_rot_in_a_file_that_has_moved_without_its_time(cli, protect, name, new_name):
    protect()
    write(f"p/{new_name}", FILES[name], TIME + 99 * SECOND)
    os.remove(f"p/{name}")
    flip(f"p/{new_name}")
    assert cli("protect --update p").refused(f"may be a damaged copy of p/{name}")
    assert cli("protect --update p --accept absent").refused("matches nothing")


@pytest.mark.parametrize("damage", ["a bit", "a hole", "errors in every sector", "an insertion"])
def test_the_record_is_small_and_private(cli, protect, damage):
    protect()
    with rotting("p/ballast") as content:
        stretch, filler = {
            "a bit": (slice(9, 10), b"x"),
            "a hole": (slice(4096, 45_056), bytes(40_960)),
            "errors in every sector": (slice(0, None, 2000), bytes(250)),
            "an insertion": (slice(5000, 5000), b"inserted"),
        }[damage]
        content[stretch] = filler
    record = json.loads(cli("repair p --json").out.splitlines()[-1])
    assert record["undo_size"] == os.path.getsize(record["undo_record"]) < 6000
    assert [os.stat(path).st_mode & 0o077 for path in ("p.agp.undo", record["undo_record"])] == [0, 0]
    assert cli("repair --undo p").status == 0 and read("p/ballast") == content


def test_without_a_record_nothing_is_changed_unless_that_is_allowed(cli, protect):
    protect()
    flip("p/a")
    os.remove("p/b")
    os.rename("p/t", "p/u")
    Path("p.agp.undo").touch()
    before = snapshot(".")
    ran = cli("repair p")
    assert (ran.status, snapshot(".")) == (2, before)
    assert cli("", *suggestions(ran)[-1]).status == 0 and states(cli) == {}
    os.remove("p/b")
    assert cli("protect --update p").refused("--no-undo") and cli("protect --update p --no-undo").status == 0


def test_the_records_are_no_part_of_a_set_that_holds_its_side_file(cli, protect):
    protect()
    cli("protect p -o p/own.agp -c", CODE)
    flip("p/a")
    assert cli("repair p/own.agp").status == 0 and "no file has changed" in cli("protect --update p/own.agp").err


# Two runs at once, kills, and the disk.


@pytest.mark.parametrize("first", [repair.repair, update.update])
@pytest.mark.parametrize("second", [repair.repair, update.update, repair.verify])
def test_a_second_run_waits(protect, first, second):
    protect()
    os.remove("p/a")
    is_waiting, phases = threading.Event(), []

    def of_the_second(phase, done, total):
        phases.append(phase)
        is_waiting.set()

    other = threading.Thread(target=lambda: phases.append(second("p", progress=of_the_second)))

    def of_the_first(phase, done, total):
        if phase == "checking" and not done:
            other.start()
            is_waiting.wait()
        assert len(phases) == 1 and phases[0].startswith("waiting")

    first("p", progress=of_the_first)
    other.join()
    assert isinstance(phases[-1], agc.Report | agc.Protected) and agc.verify("p").ok


@pytest.mark.parametrize("line", ["protect p -f", "protect --update p", "protect p -o p/own.agp", "encode p/a -o out"])
def test_the_next_run_removes_what_a_killed_one_left(cli, protect, line):
    protect()

    def killed():
        os.fsync = lambda descriptor: os._exit(0)
        cli(line, "-c", CODE)

    in_a_child(killed)
    assert list(Path().rglob(".agc-*"))
    assert cli(line, "-c", CODE).status == 0 and not list(Path().rglob(".agc-*"))


def fail(number):
    raise OSError(number, os.strerror(number))


@pytest.mark.parametrize("is_folder", [False, True])
def test_a_failed_write_among_many_is_reported(cli, protect, monkeypatch, is_folder):
    protect(FILES | {f"many/{number}/file": noise(100 + number) for number in range(70)})
    shutil.rmtree("p/many")

    def fsync(descriptor):
        status = os.fstat(descriptor)
        is_its_folder = os.path.isdir("p/many/7") and os.path.samestat(status, os.stat("p/many/7"))
        if is_its_folder if is_folder else (stat.S_ISREG(status.st_mode) and status.st_size == 107):
            fail(errno.EIO)

    monkeypatch.setattr(os, "fsync", fsync)
    assert [each.file for each in agc.repair("p").errors] == ["p/many/7/file"]


@pytest.mark.parametrize(("answer", "is_error"), [(None, False), (errno.ENOTTY, False), (errno.EIO, True)])
def test_macos_is_asked_to_flush_the_drive(tmp_path, monkeypatch, answer, is_error):
    asked = []
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr("fcntl.F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr("fcntl.fcntl", lambda descriptor, command: asked.append(command) or (answer and fail(answer)))
    with open(tmp_path / "file", "wb") as file:
        if is_error:
            with pytest.raises(OSError):
                system.sync(file.fileno())
        else:
            system.sync(file.fileno())
    assert asked == [51]


def test_options_that_do_not_go_together(cli, protect):
    protect()
    for line in ("repair --undo -f p", "repair --undo p --only a", "protect p -f --dry-run", "protect p -f --accept a"):
        assert cli(line).refused("--"), line
