"""Any name that the file system allows comes back, and a set holds the names that its user meant."""

import os
import shutil

import pytest
from side_forgery import SMALL_CODE
from side_sets import snapshot, write_tree

from agc.codes import registry
from agc.formats.side_file import paths as places
from agc.formats.side_file import protect as protecting
from agc.formats.side_file.paths import unfinished_name
from agc.formats.side_file.repair import repair, verify
from agc.formats.side_file.update import update
from agc.io.folder import Folder
from agc.support.errors import AgcError

NAMES = [b"\xff\xfe", b"caf\xc3\xa9", b"cafe\xcc\x81", b"\xed\xa0\x80", b"a\nb\r", b"\n", b"n" * 255, b"\xe9" * 255]
NAMES += [b"-rf", b"--", b"a\\b", b"..\\..\\up", b"C:", b"...", b" ", b"*", b"[", b"~", b"\x1b[2J", b"A", b"a"]
NAMES += [b"x.agp", b"a.partial", b".agc-0123456789ab.tmp", b".agc-0123456789ab.journal", b".agc-0123456789ab.moving"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


def protect(*paths, **options):
    return protecting.protect(paths, code=registry.code(SMALL_CODE), **options)


def files_in(side, **options):
    return {each.file: each.state for each in verify(side, **options).files}


def test_any_name_round_trips():
    names = list(map(os.fsdecode, NAMES))
    write_tree("set", {f"files/{name}": os.fsencode(name) for name in names} | {f"{name}/f": b"1" for name in names})
    before = snapshot("set")
    assert protect("set").skipped == []
    assert update("set").files == 2 * len(names)
    shutil.rmtree("set")
    assert repair("set.agp", output="copy").ok and snapshot("copy/set") == before
    assert repair("set").ok and snapshot("set") == before


@pytest.mark.parametrize("name", [b"\xff\n", b"-f", b"x.agp", b"n" * 251, b".agc-0123456789ab.tmp"], ids=len)
def test_any_name_as_the_root(name):
    name = os.fsdecode(name)
    write_tree(".", {name: b"content"})
    before = snapshot(".")[name]
    protect(name)
    os.remove(name)
    assert repair(name).ok and snapshot(".")[name] == before


def test_a_name_too_long_for_the_suffix():
    write_tree(".", {"n" * 255: b"content"})
    with pytest.raises(AgcError, match="-o"):
        protect("n" * 255)
    assert protect("n" * 255, output="short.agp").files == 1


def test_a_path_longer_than_path_max():
    parts = ["set", *["d" * 250] * 20]
    name = "/".join([*parts, "file"])
    with Folder(".") as folder:
        for depth in range(len(parts)):
            folder.make_folder("/".join(parts[: depth + 1]))
        with open(folder.create(name), "wb") as file:
            file.write(b"deep")
    protect("set")
    shutil.rmtree("set")
    assert len(name) > os.pathconf(".", "PC_PATH_MAX") and repair("set").ok
    with Folder(".") as folder, open(folder.open_file(name, os.O_RDONLY), "rb") as file:
        assert file.read() == b"deep"


@pytest.mark.parametrize("time", [0, -1, -(2**31 - 9) * 10**9 + 5, 2**31 * 10**9, 2**63 + 12345])
def test_any_time_round_trips(time):
    write_tree("set", {"a": b"content"})
    os.utime("set/a", ns=(0, time))  # the file system may keep the nearest that it can
    before = snapshot("set")
    protect("set")
    os.remove("set/a")
    assert repair("set").ok and snapshot("set") == before


def test_leftovers_of_agc_are_not_new_and_an_update_tells_of_them():
    write_tree("set", {"a": b"1", ".agc-0123456789ab.tmp": b"from the start"})
    protect("set")
    write_tree("set", {".agc-ba9876543210.tmp": b"later"})
    assert files_in("set") == {"set/a": "intact", "set/.agc-0123456789ab.tmp": "intact"}
    assert update("set").skipped == ["set/.agc-ba9876543210.tmp"]


def test_the_unfinished_copy_of_a_file_is_skipped_since_a_repair_overwrites_it():
    unfinished = unfinished_name("set/a")
    write_tree(".", {"set/a": b"whole", unfinished: b"wh"})
    assert protect("set").skipped == [unfinished]
    os.remove("set/a")
    assert repair("set").ok and os.listdir("set") == ["a"]


TREE = {"set/a.tmp", "set/cache", "set/in/.b.tmp", "set/in/cache/c", "set/in/cache/deep/d", "set/in/set/cache"}


@pytest.mark.parametrize(
    ("pattern", "left_out"),
    [
        ("*.tmp", {"set/a.tmp", "set/in/.b.tmp"}),
        ("*.TMP", set()),
        ("[!b]?tmp", {"set/a.tmp"}),
        ("s*", {"set/in/set/cache"}),
        ("cache", {"set/cache", "set/in/cache/c", "set/in/cache/deep/d", "set/in/set/cache"}),
        ("cache/", {"set/in/cache/c", "set/in/cache/deep/d"}),
        ("set/*.tmp", {"set/a.tmp"}),
        ("./set/cache", {"set/cache", "set/in/set/cache"}),
        ("/set/cache", {"set/cache"}),
        *[(pattern, set()) for pattern in ("", "/", ".", "..", "[", "[z-a]", "ache", "(", "\\")],
    ],
)
def test_patterns(pattern, left_out):
    write_tree(".", dict.fromkeys(TREE, b"1"))
    protect("set", exclude=[pattern])
    assert files_in("set") == dict.fromkeys(TREE - left_out, "intact")


def test_patterns_apply_to_roots_if_there_are_several():
    write_tree(".", {"a.tmp": b"1", "b": b"2"})
    assert protect("a.tmp", exclude=["*.tmp"]).files == 1
    protect("a.tmp", "b", output="both.agp", exclude=["*.tmp"])
    assert files_in("both.agp") == {"b": "intact"}


@pytest.mark.parametrize(
    ("folder", "path"),
    [
        (".", "set/"),
        (".", "./set//"),
        (".", "set/."),
        (".", "set/in/.."),
        ("set", "."),
        ("set", "./"),
        ("set/in", ".."),
    ],
)
def test_ways_to_name_a_folder(tmp_path, monkeypatch, folder, path):
    write_tree("set", {"in/a": b"1"})
    monkeypatch.chdir(folder)
    assert os.path.samefile(protect(path).side_file, tmp_path / "set.agp")
    assert files_in(path) == {"set/in/a": "intact"}


@pytest.mark.parametrize(("output", "base", "name"), [("set/x.agp", None, "in/a"), ("set/in/x.agp", ".", "set/in/a")])
def test_a_side_file_inside_its_own_set(output, base, name):
    write_tree("set", {"in/a": b"1"})
    protect("set", output=output, base=base)
    protect("set", output=output, base=base, force=True)
    assert update(output, base=base).files == 1
    os.remove("set/in/a")
    assert repair(output, base=base).ok and files_in(output, base=base) == {name: "intact"}


def test_a_base_elsewhere():
    write_tree(".", {"disk/deep/set/a": b"1", "safe": None})
    with pytest.raises(AgcError, match="--base"):
        protect("disk/deep/set", output="safe/x.agp")
    os.symlink("disk", "link")
    protect("link/deep/set", output="safe/x.agp", base="disk/")
    shutil.rmtree("disk/deep")
    assert repair("safe/x.agp", base="link").ok and files_in("safe/x.agp", base="disk") == {"deep/set/a": "intact"}


@pytest.mark.parametrize(("path", "complaint"), [("/", "root directory"), ("", "empty")])
def test_paths_with_no_place_beside_them(path, complaint):
    with pytest.raises(AgcError, match=complaint):
        places.side_file_of(path)
