"""agc protect, and agc verify and agc repair on side files."""

import json
import os
import shutil
import tarfile
from pathlib import Path

import pytest
from helpers import random_bytes
from side_sets import random_files, write_tree

ODD_NAME = "photos/line\nbreak [red]\udcff"


def contents(folder="photos"):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def rot(name, start=1000, size=100):
    """Other bytes, and the same modification time."""
    before = os.stat(name)
    data = bytearray(Path(name).read_bytes())
    data[start : start + size] = bytes(byte ^ 0x55 for byte in data[start : start + size])
    Path(name).write_bytes(data)
    os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns))


def edit(name):
    Path(name).write_bytes(b"second thoughts")
    os.utime(name, (2e9, 2e9))


def objects(ran):
    return {each["file"]: each for each in map(json.loads, ran.out.splitlines())}


@pytest.fixture
def photos(cli):
    """What a protected folder holds."""
    Path("photos").mkdir()
    data = random_bytes(400_000)
    Path("photos/large").write_bytes(data[9000:])
    for number, name in enumerate(["photos/a", "photos/b", ODD_NAME]):
        Path(name).write_bytes(data[3000 * number :][:3000])
    assert cli("protect photos").status == 0
    return contents()


@pytest.mark.parametrize("name", ["photos", "photos/", "photos.agp"])
def test_intact_set(cli, photos, name):
    ran = cli("verify", name)
    assert (ran.status, ran.err) == (0, "") and "4 intact" in ran.text and "100% of the margin" in ran.text


def test_damage_is_listed_and_the_suggested_command_repairs_it(cli, photos):
    rot("photos/large")
    os.remove(ODD_NAME)
    os.rename("photos/a", "photos/c")
    rot("photos.agp", 20_000)
    ran = cli("verify photos --json")
    states = {name: each["state"] for name, each in objects(ran).items()}
    expected = {"photos/large": "damaged", ODD_NAME: "missing", "photos/a": "moved", "photos/b": "intact"}
    assert (ran.status, ran.err, states) == (3, "", expected | {"photos.agp": "damaged"})
    table = cli("verify photos").text
    assert r"line\nbreak [red]\xff" in table and "found at photos/c" in table and "photos/b" not in table
    ran = cli(table.rpartition("agc ")[2])
    assert (ran.status, contents()) == (0, photos) and "Repaired 3 files and the side file" in ran.err
    assert cli("verify photos --deep --memory 64M -j 1").status == 0


def test_edit_is_reverted_only_by_force(cli, photos):
    edit("photos/a")
    assert cli("verify photos").status == 4
    rot("photos/large")
    assert cli("verify photos").status == 3
    ran = cli("repair photos")
    assert (ran.status, Path("photos/a").read_bytes()) == (4, b"second thoughts")
    assert "agc repair -f photos.agp" in ran.err and "agc protect --update photos.agp" in ran.err
    assert (cli("repair -f photos").status, contents()) == (0, photos)


def test_update_takes_in_changes_but_no_damage(cli, photos, monkeypatch):
    edit("photos/a")
    os.remove("photos/b")
    Path("photos/new").write_bytes(b"new")
    rot("photos/large")
    side_file = Path("photos.agp").read_bytes()
    assert cli("protect --update photos").refused("repair") and Path("photos.agp").read_bytes() == side_file
    rot("photos/large")  # which undoes it
    monkeypatch.setenv("AGC_CODE", "rs:n=255,k=223")
    record = json.loads(cli("protect --update photos --json").out)
    assert (record["added"], record["edited"], record["deleted"]) == (1, 1, 1) and "hermitian" in record["code"]
    assert cli("verify photos").status == 0


def test_new_file_does_not_change_the_status(cli, photos):
    Path("photos/new").write_bytes(b"new")
    ran = cli("verify photos")
    assert ran.status == 0 and "agc protect --update photos.agp" in ran.text


def test_loss_is_listed_even_when_quiet(cli, photos):
    os.remove("photos/large")
    assert "PAST REPAIR" in cli("verify photos").text
    ran = cli("repair photos -q --json")
    assert (ran.status, ran.err.count("\n")) == (1, 1) and "photos/large" in ran.err
    assert objects(ran)["photos/large"]["lost"] and not objects(ran)["photos.agp"]["ok"]


def test_side_file_away_from_its_files_points_to_base(cli, photos):
    os.renames("photos.agp", "drawer/photos.agp")
    assert "agc verify drawer/photos.agp --base DIR" in cli("verify drawer/photos.agp").text
    assert cli("verify drawer/photos.agp --base .").status == 0


def test_side_file_that_cannot_list_its_files_is_a_loss(cli, photos):
    os.truncate("photos.agp", 300)
    ran = cli("verify photos --json")
    assert (ran.status, objects(ran)["photos.agp"]["state"]) == (1, "damaged")
    assert cli("repair photos").status == 1


def test_repair_into_a_folder_changes_nothing_else(cli, photos):
    rot("photos/large")
    rotten = contents()
    assert cli("repair photos -o out").status == 0
    assert (contents("out/photos"), contents()) == (photos, rotten)


def test_several_paths_with_a_base_a_pattern_and_a_link(cli, photos):
    Path("parity").mkdir()
    Path("letter").write_bytes(b"dear")
    os.symlink("a", "photos/link")
    ran = cli("protect photos letter -o parity/all.agp --base . --exclude large --exclude b")
    assert ran.status == 0 and "3 files" in ran.err and "skipped photos/link" in ran.err
    os.remove("letter")
    assert cli(cli("verify parity/all.agp --base .").text.rpartition("agc ")[2]).status == 0
    assert Path("letter").read_bytes() == b"dear"


def test_code_is_chosen_as_for_encode(cli, photos, monkeypatch):
    def protected(more):
        return json.loads(cli(f"protect photos -fq --json {more}").out)

    monkeypatch.setenv("AGC_CODE", "rs:n=255,k=223")
    assert "k=223" in protected("")["code"] and "k=239" in protected("-c rs:n=255,k=239")["code"]
    assert protected("--overhead 50%")["output_size"] > 150_000


def test_containers_keep_their_results_beside_side_files(cli, photo):
    Path("folder").mkdir()
    cli("encode photo --hex -o text")
    for name in ("folder/photo.agc", "unnamed", "renamed.agp", "headless.agp"):
        shutil.copy(photo, name)
    rot("headless.agp", 0, 2000)
    for name in ("photo.agc", "folder", "unnamed", "text"):
        assert cli("protect", name).status == 0
    ran = cli("verify --json -r photo.agc folder unnamed text renamed.agp headless.agp")
    assert ran.status == 3 and ["errors" in each for each in objects(ran).values()] == [True] * 6
    assert "photo.agc.agp is not used" in ran.err


def test_archive_that_holds_a_container_is_checked_by_its_side_file(cli, photo):
    with tarfile.open("all.tar", "w") as archive:
        archive.add("photo.agc")
    cli("protect all.tar")
    assert objects(cli("verify all.tar --json"))["all.tar"]["state"] == "intact"


def test_kinds_mix_and_the_worst_status_counts(cli, photos, photo):
    edit("photos/a")
    ran = cli("verify photo.agc photos --deep")
    assert (ran.status, ran.err.count("\n")) == (4, 1) and "2 files: 1 ok, 1 edited" in ran.text
    rot(photo)
    assert [cli("verify photos photo.agc", *more).status for more in ([], ["absent"])] == [3, 2]
    assert cli("repair photos photo.agc").status == 4


def test_folder_without_a_place_for_a_side_file_is_searched_as_ever(cli, photo, monkeypatch):
    monkeypatch.setattr(os, "walk", lambda start, onerror: [(".", [], ["photo.agc"])])
    assert cli("verify -r /").status == 0


def test_quiet_says_nothing(cli, photos):
    rot("photos/large")
    runs = [cli(f"{command} photos -q") for command in ("verify", "repair", "protect --update")]
    assert [(ran.status, ran.out, ran.err) for ran in runs] == [(3, b"", ""), (0, b"", ""), (0, b"", "")]


def test_report_replaces_nothing_of_the_set(cli, photos):
    side_file = Path("photos.agp").read_bytes()
    for command in ("verify", "repair", "protect", "protect --update"):
        for name in ("photos.agp", "photos/a"):
            assert cli(f"{command} photos -fq --report {name}").refused(name)
    assert (contents(), Path("photos.agp").read_bytes()) == (photos, side_file)


def test_refusals(cli, photos, photo):
    Path("bare").mkdir()
    for line, words in {
        "protect": "name a file or directory",
        "protect photos": "--update",
        "protect absent": "absent",
        "protect photos photo": "-o",
        "protect photo -o -": "standard output",
        "protect photo --overhead 5% -c rs:n=255,k=223": "--overhead",
        "protect photo --overhead 0.5%": "1%",
        "protect photo -c rs:n=7,k=3": "GF(256)",
        "protect --update photos -o other.agp": "without -o",
        "protect --update photo": "photo.agp",
        "verify bare": "agc protect bare",
        "verify -r photos": "photos.agp",
        "verify absent.agp --deep": "no such file",
        "verify photo.agc --deep": "--deep is only for side files",
        "verify photos --decoder voting": "--decoder is only for containers",
        "repair photos --erasure-map photo": "--erasure-map is only for containers",
    }.items():
        assert cli(line).refused(words), line


def test_moves_alone_are_not_called_damage(cli):
    write_tree("set", random_files([5000, 7000]))
    cli("protect set")
    os.rename("set/part0", "set/renamed")
    ran = cli("verify set")
    assert ran.status == 3 and "No data is damaged" in ran.text
    assert "keep the new names:  agc protect --update set.agp" in ran.text
    assert cli("protect --update set").status == cli("verify set").status == 0


def test_a_copy_says_that_it_lacks_the_links(cli):
    write_tree("set", random_files([5000]))
    os.symlink("part0", "set/link")
    cli("protect set")
    ran = cli("repair set -o copy")
    assert ran.status == 0 and "lacks the set's symbolic links" in ran.err
