"""agc repair, on containers."""

import errno
import io
import json
import os
import tarfile
from pathlib import Path

import pytest
from helpers import random_bytes

from agc.formats.container import healing
from agc.io import bad_sectors


def spoil(path, start=5000, size=2000):
    """Returns what the file held before."""
    before = path.read_bytes()
    path.write_bytes(before[:start] + random_bytes(size)[::-1] + before[start + size :])
    return before


def test_container_is_rewritten_with_its_permissions_and_time(cli, photo):
    first_written = spoil(photo)
    photo.chmod(0o440)
    os.utime(photo, ns=(1, 1_234_567_890_000_000_123))
    ran = cli("repair photo.agc --json")
    assert (ran.status, photo.read_bytes()) == (0, first_written) and "repaired" in ran.err
    assert (photo.stat().st_mode & 0o777, photo.stat().st_mtime_ns) == (0o440, 1_234_567_890_000_000_123)
    assert json.loads(ran.out).items() >= {"file": "photo.agc", "ok": True, "repaired": True}.items()
    assert sorted(os.listdir()) == ["photo", "photo.agc"]


def test_intact_container_is_not_touched(cli, photo):
    before = photo.stat()
    ran = cli("repair photo.agc")
    assert ran.status == 0 and "intact" in ran.err
    assert (photo.stat().st_ino, photo.stat().st_ctime_ns) == (before.st_ino, before.st_ctime_ns)


@pytest.mark.parametrize("more", ["", "-f", "-o out"])
def test_past_repair_nothing_is_changed(cli, photo, more):
    spoil(photo, size=30_000)
    rotten = photo.read_bytes()
    ran = cli(f"repair photo.agc -q {more}")
    assert (ran.status, photo.read_bytes(), ran.err.count("\n")) == (1, rotten, 1) and "agc decode photo.agc" in ran.err
    assert sorted(path.name for path in Path().rglob("*") if path.is_file()) == ["photo", "photo.agc"]


def test_with_a_folder_the_input_stays_as_it_is(cli, photo):
    first_written = spoil(photo)
    rotten = photo.read_bytes()
    assert cli("repair photo.agc -o out").status == 0
    assert (Path("out/photo.agc").read_bytes(), photo.read_bytes()) == (first_written, rotten)
    assert cli("repair photo.agc -o out").refused("--force")
    assert cli("repair photo.agc -f -o .").refused("is an input")


def test_link_stays_and_its_container_is_repaired(cli, photo):
    first_written = spoil(photo)
    os.symlink("photo.agc", "link.agc")
    assert cli("repair link.agc").status == 0
    assert os.path.islink("link.agc") and photo.read_bytes() == first_written


def test_hex_stays_hex(cli, photo):
    cli("encode photo --hex -o text")
    first_written = spoil(Path("text"))
    assert (cli("repair text").status, Path("text").read_bytes()) == (0, first_written)


def test_archive_is_not_cut_down_to_the_container_in_it(cli, photo):
    with tarfile.open("all.tar", "w") as archive:
        archive.add("photo.agc")
    before = Path("all.tar").read_bytes()
    assert cli("repair all.tar").refused("no part of the container", "-f")
    assert Path("all.tar").read_bytes() == before
    assert (cli("repair all.tar -f").status, Path("all.tar").read_bytes()) == (0, photo.read_bytes())


def test_file_that_changes_meanwhile_is_not_replaced(cli, photo, monkeypatch):
    def heal_while_another_writes(*arguments):
        account = heal(*arguments)
        photo.write_bytes(b"newer")
        return account

    spoil(photo)
    heal = healing.heal
    monkeypatch.setattr(healing, "heal", heal_while_another_writes)
    assert cli("repair photo.agc").refused("changed") and photo.read_bytes() == b"newer"


def test_bad_sector_is_an_erasure_and_is_tried_only_twice(cli, photo, monkeypatch):
    failures = []

    class BadSector(io.FileIO):
        def readinto(self, buffer):
            if self.tell() <= 8192 < self.tell() + len(buffer):
                failures.append(self.tell())
                raise OSError(errno.EIO, "bad sector")
            return super().readinto(buffer)

    before = photo.read_bytes(), photo.stat().st_ino
    monkeypatch.setattr(bad_sectors, "FileIO", BadSector)
    ran = cli("repair photo.agc")
    assert (ran.status, len(failures)) == (0, 2) and "512 B of the input was unreadable" in ran.err
    assert photo.read_bytes() == before[0] and photo.stat().st_ino != before[1]


def test_folder_of_containers_ends_with_the_worst_status(cli, photo):
    Path("lost.agc").write_bytes(photo.read_bytes()[:20_000])
    first_written = spoil(photo)
    assert (cli("repair -r .").status, photo.read_bytes()) == (1, first_written)


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("repair", "name a side file"),
        ("repair -", "name a side file"),
        ("repair photo.agc -o -", "directory"),
        ("repair photo.agc -o photo", "photo is not a directory"),
        ("repair /dev/null", "ordinary file"),
        ("repair photo", "there is no photo.agp"),
        ("repair photo.agc --base .", "--base is only for side files"),
    ],
)
def test_refusals(cli, photo, line, word):
    assert cli(line).refused(word)
