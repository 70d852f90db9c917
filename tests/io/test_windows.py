"""What Windows needs, as far as it runs on any system. scripts/wine tries the rest."""

import ntpath
import os
import random
from pathlib import PureWindowsPath

import pytest

from agc.io.windows_folder import ImpossibleName, WindowsFolder, objection_to
from agc.support.shell import as_from_a_shell

# From Microsoft's "Naming Files, Paths, and Namespaces".
IMPOSSIBLE = [
    *(f"a{character}b" for character in '<>:"\\|?*\x01\x1f\udce9'),
    *(
        "C:",
        "a/..",
        "a.",
        "a /b",
        "NUL",
        "a/con.txt",
        "Aux .tar.gz",
        "COM1/a",
        "lpt²",
        "CONOUT$",
        "x" * 256,
        "🙂" * 128,
    ),
]


@pytest.mark.parametrize("name", IMPOSSIBLE, ids=lambda name: ascii(name[:12]))
def test_an_impossible_name_is_absent_and_cannot_be_made(tmp_path, name):
    with WindowsFolder(str(tmp_path)) as folder:
        os.close(folder.create("file"))
        assert folder.status(name) is None
        for attempt in (folder.check_name, folder.create, folder.make_folder, lambda to: folder.rename("file", to)):
            with pytest.raises(ImpossibleName) as caught:
                attempt(name)
            assert caught.value.filename == f"{tmp_path}/{name}"
    assert os.listdir(tmp_path) == ["file"]


def test_ordinary_names_are_allowed():
    names = ["", ".hidden", " a", "a.b/c d", "console", "a.nul", "COM10", "Grüße/日本", "x" * 255 + "/y"]
    assert [name for name in names if objection_to(name)] == []


def test_an_allowed_name_stays_in_the_base():
    chance = random.Random(1)
    pieces = ["a", "b", "C", ":", "/", "\\", ".", "..", " ", "nul"]
    names = {"".join(chance.choices(pieces, k=chance.randint(1, 5))) for _ in range(3000)}
    allowed = [name for name in names if objection_to(name) is None]
    assert len(allowed) > 100
    for name in allowed:
        path = PureWindowsPath(ntpath.normpath(ntpath.join("D:\\base", name)))
        assert path.parts == ("D:\\", "base", *name.split("/"))


def test_files_are_made_moved_listed_and_removed(tmp_path):
    with WindowsFolder(str(tmp_path)) as folder:
        folder.make_folder("sub")
        with open(folder.create("new"), "wb") as file:
            file.write(b"abc")
        (tmp_path / "sub" / "old").write_bytes(b"x")
        folder.rename("new", "sub/old")
        assert [(name, status.st_size) for name, status in folder.children("sub")] == [("sub/old", 3)]
        assert not folder.remove_if_empty("sub")
        folder.remove("sub/old")
        assert folder.remove_if_empty("sub")
    assert not os.listdir(tmp_path)


def test_no_link_is_followed(tmp_path):
    base, outside = tmp_path / "base", tmp_path / "outside"
    base.mkdir()
    outside.mkdir()
    (outside / "file").touch()
    (base / "link").symlink_to(outside)
    with WindowsFolder(str(base)) as folder:
        assert folder.status("link/file") is None
        folder.remove("link/file")
        for attempt in (lambda: folder.create("link/new"), lambda: list(folder.children("link"))):
            with pytest.raises(NotADirectoryError):
                attempt()
    assert os.listdir(outside) == ["file"]


def test_wildcards_are_filled_in_for_paths_only(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("[a].tmp", "b.tmp"):
        (tmp_path / name).touch()
    typed = ["*.tmp", "[a].*", "*.none", "--exclude", "*.tmp", "--only=sub\\*"]
    assert as_from_a_shell(typed) == ["[a].tmp", "b.tmp", "[a].tmp", "*.none", "--exclude", "*.tmp", "--only=sub/*"]
