"""A set in groups is one set, and its costs follow the change."""

import errno
import json
import os
import shutil
import threading
from collections import Counter
from pathlib import Path

import pytest
from side_model import KILLED, stopping
from side_repairs import CODE, in_a_child, noise
from side_sets import overwrite, rotting, snapshot, write_tree

import agc
from agc.formats.archive import plan, writing
from agc.formats.side_file import protect as side_file_protect
from agc.formats.side_file import reading
from agc.formats.side_file.reading import Disk

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")

GROUP = 200_000
FILES = {f"{number // 10}/{number:02}": noise(19_000, number) for number in range(40)}
FILES |= {"large": noise(500_000), "empty": b"", "hollow": None}


@pytest.fixture
def archive(cli, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    write_tree("p", FILES)
    assert cli("protect p --group-size", GROUP, "-c", CODE).status == 0
    return snapshot("p")


@pytest.fixture
def reads(monkeypatch):
    """The name, the position and the length of each read of a protected file."""
    seen, read = [], Disk.read

    def noting(self, source, position, buffer):
        if isinstance(source, str):
            seen.append((source, position, len(buffer)))
        read(self, source, position, buffer)

    monkeypatch.setattr(Disk, "read", noting)
    return seen


def groups(folder="p.agp"):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.agp")}


def rewritten(before):
    return {name for name, _ in before.items() ^ groups().items()}


def states(**options):
    return {file.file: file.state for file in agc.verify("p", **options).files if file.state != "intact"}


def flip(path, at=100):
    with rotting(path) as content:
        content[at] ^= 1


def test_one_report_for_all_groups(archive, cli):
    flip("p/0/03")
    flip("p/large", 400_000)
    os.remove("p/3/31")
    os.rename("p/1/12", "p/2/moved")
    os.rmdir("p/hollow")
    overwrite(["p.agp/000002.agp"], 500, 3000)
    *files, group, whole = map(json.loads, cli("verify p --json").text.splitlines())
    assert Counter(file["state"] for file in files) == {"intact": 38, "damaged": 2, "missing": 2, "moved": 1}
    assert (group["kind"], group["file"], whole["group_count"]) == ("group", "p.agp/000002.agp", 7)
    damaged = snapshot("p"), groups()
    assert [cli(line).status for line in ("verify p", "repair p.agp/", "verify p --deep")] == [3, 0, 0]
    assert snapshot("p") == archive
    assert cli("repair --undo p").status == 0 and (snapshot("p"), groups()) == damaged


def test_a_report_lists_every_file(archive):
    report = agc.verify("p")
    expected = {f"p/{name}": len(content) for name, content in FILES.items() if content is not None}
    assert {file.file: file.size for file in report.files} == expected
    assert len(report.files) == len(expected) and report.files[-1] == list(report.files)[-1]


def test_a_large_file_that_has_moved_and_shifted_comes_back(archive):
    with rotting("p/large") as content:
        del content[170_000:170_100]
    os.rename("p/large", "p/0/large")
    assert agc.repair("p").ok and snapshot("p") == archive


def test_files_of_one_size_and_time_that_swap_between_groups(cli):
    write_tree("p", FILES)
    for path in ("p/0/00", "p/3/39"):
        os.utime(path, ns=(0, 10**18))
    agc.protect("p", code=CODE, group_size=GROUP)
    right = snapshot("p", with_times=False)
    for name, new_name in (("0/00", "aside"), ("3/39", "0/00"), ("aside", "3/39")):
        os.rename(f"p/{name}", f"p/{new_name}")
    os.remove("p.agp/catalogue")
    assert agc.repair("p", only="00").ok and snapshot("p", with_times=False) == right


def test_a_copy_has_every_file(archive):
    flip("p/2/22")
    assert agc.repair("p", output="out").ok and snapshot("out/p") == archive


@pytest.mark.parametrize("damage", ["hole", "bytes"])
def test_a_group_survives_what_a_side_file_does(cli, damage):
    write_tree("p", {"a": noise(3_000_000), "b": noise(5_000_000)})
    agc.protect("p", groups=True)
    right = snapshot("p")
    if damage == "hole":
        overwrite(["p/a", "p/b"], 2_500_000, int(0.13 * 8_000_000))
    else:
        for path in ("p/a", "p/b", "p.agp/000001.agp"):
            assert cli("corrupt -f --rate 3% --seed 1 -o rotten", path).status == 0
            with rotting(path) as content:
                content[:] = Path("rotten").read_bytes()
    assert agc.repair("p").ok and snapshot("p") == right


# Costs.


def test_protect_reads_each_file_once_from_start_to_end(cli, reads):
    write_tree("p", FILES | {"long": noise(900_001)})
    agc.protect("p", group_size=1 << 19)
    ends = Counter()
    for name, position, length in reads:
        assert position == ends[name]
        ends[name] += length
    assert ends == {
        str(path): path.stat().st_size for path in Path("p").rglob("*") if path.is_file() and path.read_bytes()
    }
    assert agc.verify("p", deep=True).ok


def test_a_group_too_large_for_the_memory_is_the_same(cli):
    write_tree("p", {"a": noise(2_000_001)})
    agc.protect("p", "one.agp", groups=True, code=CODE)
    agc.protect("p", "two.agp", groups=True, code=CODE, memory=2_500_000)
    assert groups("one.agp") == groups("two.agp")


def test_an_update_with_nothing_changed_reads_and_writes_nothing(archive, reads):
    before = groups()
    assert agc.protect("p", update=True).undo_record is None and not reads and groups() == before


@pytest.mark.parametrize("change", ["added", "edited", "deleted"])
def test_an_update_of_one_file_touches_two_groups_at_most(archive, reads, change):
    before = groups()
    if change == "deleted":
        os.remove("p/1/15")
    else:
        Path("p/1/15" if change == "edited" else "p/1/new").write_bytes(noise(15_000, 99))
    assert getattr(agc.protect("p", update=True), change) == 1
    assert sum(length for _, _, length in reads) <= 2 * GROUP and 0 < len(rewritten(before)) <= 2
    assert not states()
    assert agc.repair("p", undo=True).ok and groups() == before


def test_a_repair_of_one_file_reads_one_group(archive, reads):
    flip("p/1/15")
    assert agc.repair("p", only="15").ok and snapshot("p") == archive
    assert sum(length for _, _, length in reads) <= 2 * GROUP


def test_a_repair_of_one_file_finds_rot_beside_it_that_the_listing_does_not_show(archive):
    overwrite(["p/1/15"], 0, 8000)
    overwrite(["p/1/16"], 0, 8000)
    os.remove("p.agp/catalogue")
    assert agc.repair("p", only="15").ok and states() == {"p/1/16": "damaged"}


def test_scrubs_take_turns(archive, reads):
    seen = Counter()
    for _ in range(4):
        reads.clear()
        assert agc.verify("p", oldest=0.25).ok
        assert sum(length for _, _, length in reads) <= 1_260_000 / 4 + GROUP
        seen.update({(name, position): length for name, position, length in reads if (name, position) not in seen})
    assert seen.total() == 1_260_000


def test_groups_that_have_shrunk_are_merged(archive):
    for name in FILES:
        if name[-1] in "12345678":
            os.remove(f"p/{name}")
    assert agc.protect("p", update=True).group_count == 4 == len(groups()) and not states()


def test_a_group_has_only_so_many_entries(cli, monkeypatch):
    monkeypatch.setattr(plan, "MOST_ENTRIES", 10)
    write_tree("p", {f"{number}": b"x" for number in range(29)})
    assert agc.protect("p", groups=True, code=CODE).group_count == 3


# Updates and damage.


def test_an_update_refuses_rot_that_it_meets_only_while_it_writes(archive, cli):
    flip("p/1/14")
    os.remove("p.agp/catalogue")  # and with it the change times, which would give the rot away
    os.remove("p/1/15")
    before = groups()
    assert cli("protect --update p").refused("p/1/14 is damaged", "agc repair p.agp --only /p/1/14")
    assert groups() == before and sorted(os.listdir("p.agp")) == [*sorted(before), "catalogue"]
    assert agc.protect("p", update=True, accept="14").edited_files == ["p/1/14"]


def test_an_update_that_meets_a_bad_sector_points_to_a_repair(archive, cli, monkeypatch):
    inode, read_at = os.stat("p/1/14").st_ino, reading.read_at

    def failing(descriptor, position, buffer):
        if os.fstat(descriptor).st_ino == inode and position < 4096:
            raise OSError(errno.EIO, "Input/output error")
        return read_at(descriptor, position, buffer)

    monkeypatch.setattr(reading, "read_at", failing)
    Path("p/1/15").write_bytes(FILES["1/15"][::-1])
    assert cli("protect --update p").refused("p/1/14 is damaged", "--accept /p/1/14")


def test_an_update_refuses_a_damaged_file_that_has_moved(archive, cli):
    flip("p/0/01")
    os.rename("p/0/01", "p/3/sorted")
    assert cli("protect --update p").refused("p/3/sorted is damaged")


def test_a_file_may_take_the_place_of_a_folder(archive):
    os.rmdir("p/hollow")
    Path("p/hollow").write_text("a file")
    assert agc.protect("p", update=True).added_files == ["p/hollow"] and not states()


def test_another_code_or_pattern_reaches_all_groups(archive):
    assert agc.protect("p", update=True, code="rs:n=40,k=30,field=256", exclude="2").written_groups >= 6
    report = agc.verify("p", deep=True)
    assert report.ok and len(report.files) == 32 and report.code == "rs:n=40,k=30,field=256"


def test_a_set_may_be_renamed_with_its_groups(archive):
    os.rename("p", "q")
    os.rename("p.agp", "q.agp")
    Path("q/0/new").write_text("new")
    assert agc.protect("q", update=True).added_files == ["q/0/new"]
    os.remove("q.agp/catalogue")
    os.remove("q/3/33")
    assert agc.repair("q").ok and Path("q/3/33").read_bytes() == FILES["3/33"]


# What is lost.


@pytest.mark.parametrize("harm", [os.remove, lambda path: flip(path, 9000), lambda path: os.truncate(path, 5000)])
def test_the_catalogue_is_only_a_cache(archive, harm):
    harm("p.agp/catalogue")
    os.remove("p/2/25")
    assert agc.repair("p").ok and snapshot("p") == archive and agc.protect("p", update=True).written_groups == 0


@pytest.mark.parametrize("keeps_catalogue", [True, False])
@pytest.mark.parametrize("number", [1, 4, 7])
@pytest.mark.parametrize("harm", [os.remove, lambda path: overwrite([path], 0, 10**6)])
def test_a_lost_group_is_named_and_made_again(archive, cli, harm, number, keeps_catalogue):
    before, lost = groups(), f"p.agp/{number:06}.agp"
    harm(lost)
    if not keeps_catalogue:
        os.remove("p.agp/catalogue")
    ran = cli("verify p")
    assert ran.status == 1 and lost in ran.text and "agc protect --update p.agp" in ran.text
    assert cli("repair p").status == 1 and snapshot("p") == archive
    assert agc.protect("p", update=True).lost_groups == [lost] and rewritten(before) == {lost[-10:]}
    assert cli("verify p --deep").status == 0 and not states()


def test_the_loss_of_all_that_an_update_wrote_is_noticed(archive, cli):
    before = groups()
    Path("p/another").write_bytes(noise(GROUP))
    agc.protect("p", update=True)
    for name in (*rewritten(before), "catalogue"):
        os.remove(f"p.agp/{name}")
    assert cli("verify p").status == 1


def test_an_old_or_a_strange_group_does_not_pass_for_the_right_one(archive):
    before = groups()
    for name in ("p/0/00", "p/3/30"):
        Path(name).write_bytes(noise(19_000, 77))
    agc.protect("p", update=True)
    old, other = sorted(rewritten(before))
    Path("p.agp", old).write_bytes(before[old])
    write_tree("q", {"a": b"a"})
    for content in (b"b", b"c", b"d"):
        write_tree("q", {"a": content})
        agc.protect("q", groups=True, force=True)
    assert old == "000001.agp" != other
    assert [group.file for group in agc.verify("p").groups] == ["p.agp/000001.agp"]
    shutil.copy("q.agp/000001.agp", "p.agp")
    assert [group.file for group in agc.verify("p").groups] == ["p.agp/000001.agp"]


@pytest.mark.parametrize("name", ["p/3/30", "p/0/sorted"])
def test_rot_is_not_taken_in_when_its_group_is_made_again(archive, cli, name):
    os.remove("p.agp/000001.agp")
    flip("p/3/30")
    os.rename("p/3/30", name)
    assert cli("protect --update p").refused(f"{name} is damaged and its group is lost", f"--accept /{name}")


def test_a_file_that_is_gone_with_its_group_is_named(archive, cli):
    os.remove("p.agp/000001.agp")
    os.remove("p/3/30")
    os.rename("p/3/31", "p/3/sorted")
    assert [file.file for file in agc.verify("p", only="3").lost] == ["p/3/30", "p.agp"]
    assert cli("repair p --only 05").status == 1
    assert agc.protect("p", update=True).deleted_files == ["p/3/30"]


def test_a_file_with_a_lost_part_may_move_and_is_not_copied(archive):
    os.remove("p.agp/000006.agp")
    report = agc.repair("p", output="out")
    assert [file.file for file in report.files if file.state == "new"] == ["p/large"]
    assert not report.ok and not os.path.exists("out/p/large")
    os.rename("p/large", "p/0/large")
    assert agc.protect("p", update=True).moved_files == {"p/large": "p/0/large"} and not states()


def test_a_lost_group_comes_from_another_copy(archive):
    for name in ("p", "p.agp"):
        shutil.copytree(name, f"copy/{name}")
    before = groups()
    os.remove("p.agp/000006.agp")
    os.remove("p/large")
    assert agc.repair("p", from_="copy").ok and (snapshot("p"), groups()) == (archive, before)
    assert agc.repair("p", undo=True).ok and len(groups()) == 6


def test_parity_that_is_past_repair_is_written_anew(archive, cli):
    overwrite(["p/3/30", "p/3/31"], 0, 38_000)
    overwrite(["p.agp/000001.agp"], 0, 9000)
    assert cli("repair p").status == 1
    write_tree("p", {name: FILES[name] for name in ("3/30", "3/31")})
    assert cli("protect --update p").status == 0 == cli("verify p --deep").status


# Kills.


def test_a_killed_protect_goes_on(cli, monkeypatch, reads):
    write_tree("p", FILES)
    write, written = writing._write_group, []

    def three_groups(task):
        if len(written) == 3:
            os._exit(KILLED)
        written.append(task)
        return write(task)

    with monkeypatch.context() as patch:
        patch.setattr(writing, "_write_group", three_groups)
        assert in_a_child(lambda: agc.protect("p", group_size=GROUP, code=CODE)) == KILLED
    before = groups()
    assert len(before) == 3 and cli("verify p").status == 1
    reads.clear()
    assert cli("protect p --group-size", GROUP, "-c", CODE).status == 0
    assert before.items() < groups().items() and sum(length for _, _, length in reads) < 1_260_000 - 2 * GROUP
    assert cli("verify p").status == 0 and not states() and cli("protect p --groups").refused("--update")


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("call", [3, 0, 1, 2, *range(4, 12)])
def test_a_protect_that_is_killed_at_any_rename_ends_well(cli, call, force):
    write_tree("p", FILES)
    if force:
        agc.protect("p", code=CODE)

    def protect():
        return agc.protect("p", group_size=GROUP, code=CODE, force=force)

    def until_killed():
        with stopping(["rename", "replace"], call, lambda: os._exit(KILLED)):
            protect()

    assert in_a_child(until_killed) == KILLED
    if os.path.exists("p.agp/unfinished/former.agp"):
        assert cli("protect p --groups").refused("former.agp") and cli("protect p --update").refused("former.agp")
    assert protect().group_count == 7 == len(groups()) and agc.verify("p", deep=True).ok and not states()


@pytest.mark.parametrize("call", range(14))
def test_a_killed_update_leaves_the_old_archive_or_the_new(archive, monkeypatch, call):
    before = groups()
    os.rename("p/0/00", "p/3/moved")
    Path("p/large").write_bytes(noise(300_000, 5))
    changes = {"p/0/00": "moved", "p/large": "edited"}

    def update():
        with stopping(["rename", "replace", "link", "unlink", "rmdir"], 2 * call, lambda: os._exit(KILLED)):
            agc.protect("p", update=True)

    in_a_child(update)
    assert states() in (changes, {}) and not agc.verify("p").groups
    if call % 2 and os.path.exists("p.agp.undo/000001"):
        assert agc.repair("p", undo=True).ok and groups() == before
    agc.protect("p", update=True)
    assert not states() and agc.verify("p", deep=True).ok and len(groups()) == agc.verify("p").group_count


def test_a_killed_update_keeps_the_groups_that_it_has_finished(archive, monkeypatch, reads):
    Path("p/more").write_bytes(noise(1_000_000))
    with monkeypatch.context() as patch:
        patch.setattr(writing.GroupWriter, "finish", lambda *_: os._exit(KILLED))
        assert in_a_child(lambda: agc.protect("p", update=True)) == KILLED
    assert agc.protect("p", update=True).added == 1 and not reads and not states()


# The ways in.


def test_a_cluster_gives_the_same_groups_and_reports(archive, cli, monkeypatch):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    threads, new_side_file = set(), writing.new_side_file
    monkeypatch.setattr(
        writing, "new_side_file", lambda *given: threads.add(threading.get_ident()) or new_side_file(*given)
    )
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        address = cluster.scheduler_address
        assert cli("protect p -o there.agp --group-size", GROUP, "-c", CODE, "--cluster", address).status == 0
        assert groups("there.agp") == groups() and threads and threading.get_ident() not in threads
        flip("p/1/11")
        assert cli("verify p --json --cluster", address) == cli("verify p --json")
        assert cli("repair p --cluster", address).status == 0 and snapshot("p") == archive


def test_a_worker_that_dies_loses_nothing(archive):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        victims = [cluster.workers[0].pid]

        def kill_one(phase, done, total):
            if done and victims:
                os.kill(victims.pop(), 9)

        address = cluster.scheduler_address
        agc.protect("p", "there.agp", group_size=GROUP, code=CODE, cluster=address, progress=kill_one)
    assert groups("there.agp") == groups() and not victims


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("protect p", "--update"),
        ("protect p -f", "--groups"),
        ("protect p --groups", "--force"),
        ("protect p --update --group-size 1M", "leave out --group-size"),
        ("protect p -o q.agp --group-size 1K", "64K"),
        ("protect p -o q.agp --cluster tcp://127.0.0.1:1", "--groups"),
        ("protect p -o p --groups -f", "-o"),
        ("verify p.agp/000001.agp", "name the directory"),
        ("verify p --oldest 0", "0.1"),
        ("verify p --oldest 10% --only a", "leave out"),
        ("verify p -q -f --report p.agp/000002.agp", "input"),
        ("verify p --only nothing", "matches nothing"),
    ],
)
def test_refusals(archive, cli, line, cure):
    before = groups()
    assert cli(line).refused(cure) and groups() == before and snapshot("p") == archive


def test_groups_replace_a_side_file_only_by_force(cli):
    write_tree("p", FILES)
    agc.protect("p", code=CODE)
    assert cli("protect p --groups").refused("--force") and cli("protect p --groups --update").refused("--force")
    assert cli("protect p --groups -f -c", CODE).status == 0 and sorted(os.listdir("p.agp")) == [
        "000001.agp",
        "catalogue",
    ]


def test_a_protect_that_fails_at_once_leaves_all_as_it_was(cli):
    write_tree("p", FILES)
    assert cli("protect p --groups --memory 1K").refused("--memory") and os.listdir() == ["p"]
    agc.protect("p", code=CODE)
    before = snapshot(".")
    assert cli("protect p --groups -f --memory 1K").refused("--memory") and snapshot(".") == before


def test_an_undo_keeps_old_groups_whose_archive_is_gone(archive, cli):
    os.remove("p/1/15")
    agc.protect("p", update=True)
    shutil.rmtree("p.agp")
    assert cli("repair --undo p").status == 4 and groups("p.agp.undo")


def test_groups_of_a_private_set_are_private(cli):
    write_tree("p", FILES)
    os.chmod("p", 0o700)
    agc.protect("p", code=CODE, group_size=GROUP)
    assert os.stat("p.agp").st_mode & 0o077 == 0


@pytest.mark.parametrize("root", ["p", "p/empty", "p/hollow", "p/large", "."])
def test_any_root(cli, root):
    write_tree("p", FILES)
    assert cli("protect -o parity --group-size", GROUP, "-c", CODE, root).status == 0
    assert cli("verify parity --deep").status == 0 and agc.protect("parity", update=True).written_groups == 0


def test_a_large_set_is_pointed_to_groups(cli, monkeypatch):
    monkeypatch.setattr(side_file_protect, "_MANY_ENTRIES", 20)
    write_tree("p", FILES)
    ran = cli("protect p -c", CODE)
    assert ran.status == 0 and "--groups" in ran.err.splitlines()[0] and os.path.isfile("p.agp")
