"""The order in which data and names reach the disk, and what happens if they do not."""

import errno
import os
import resource
import stat
import threading
from pathlib import Path

import pytest
from commands.samples import DATA, RS, json_lines

from agc.commands import encode


@pytest.fixture
def disk(cli, monkeypatch):
    """What a power cut would leave: by inode, the size of each file and the names in each folder at its last sync."""
    synced = {}

    def fsync(descriptor):
        file = os.fstat(descriptor)
        synced[file.st_ino] = os.listdir(descriptor) if stat.S_ISDIR(file.st_mode) else file.st_size

    def only_if_synced(give_name):
        def checked(old, new):
            if os.path.basename(old).startswith(".agc-") and not new.endswith(".agc-cache"):  # it has a checksum
                assert synced.get(os.stat(old).st_ino) == os.stat(old).st_size
            give_name(old, new)

        return checked

    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(os, "link", only_if_synced(os.link))
    monkeypatch.setattr(os, "replace", only_if_synced(os.replace))
    return synced


def make_files(count):
    Path("in").mkdir()
    for number in range(count):
        Path("in", f"{number:03}").write_bytes(DATA[:number])


def fail_to_sync(monkeypatch, number, is_hit):
    def fsync(descriptor):
        if is_hit(os.fstat(descriptor)):
            raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", fsync)


@pytest.mark.parametrize("force", ["", "-f"])
@pytest.mark.parametrize(
    "line",
    [
        "encode photo -o out",
        "encode -r in -o new/folder --report report",
        "decode cut.agc",
        f"corrupt {RS} --erasures 1 --erasure-map map -o out",
    ],
)
def test_every_new_name_outlasts_a_power_cut(cli, photo, disk, line, force):
    make_files(5)
    Path("cut.agc").write_bytes(photo.read_bytes()[:30_000])
    before = set(Path().rglob("*"))
    assert cli(f"{line} {force}", stdin=bytes(7)).status in (0, 1)
    new = set(Path().rglob("*")) - before
    assert new and all(path.name in disk[path.parent.stat().st_ino] for path in new)
    assert not any(path.name.startswith(".") for path in new)


def test_file_that_cannot_be_synced_fails_alone(cli, monkeypatch):
    make_files(3)
    os.utime("in/001", (0, 0))
    fail_to_sync(monkeypatch, errno.EIO, lambda file: file.st_mtime == 0)
    ran = cli("encode -r in -o out --report report")
    assert ran.status == 2 and "out/001.agc: input/output error" in ran.err
    assert sorted(os.listdir("out")) == ["000.agc", "002.agc"]
    assert [line["ok"] for line in json_lines("report")] == [True, False, True]


def test_folder_that_cannot_be_synced_is_an_error(cli, monkeypatch):
    fail_to_sync(monkeypatch, errno.EIO, lambda file: stat.S_ISDIR(file.st_mode))
    assert cli("encode -o out").refused("input/output error")


def test_file_system_without_sync_is_no_error(cli, monkeypatch):
    fail_to_sync(monkeypatch, errno.EINVAL, lambda file: True)
    assert cli("encode -o out").status == 0


def test_many_files_need_no_threads_and_few_descriptors(cli, photo, disk, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    few = max(map(int, os.listdir("/dev/fd"))) + 20
    make_files(few)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    resource.setrlimit(resource.RLIMIT_NOFILE, (few, limits[1]))
    try:
        assert cli("encode -q -j 1 -r in -o out").status == 0
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert len(os.listdir("out")) == few


def test_result_may_be_a_later_input(cli):
    Path("a").touch()
    assert cli("encode a a.agc").status == 0 and Path("a.agc.agc").exists()


def test_run_that_breaks_off_keeps_what_it_has_finished(cli, monkeypatch):
    make_files(3)
    container = encode._container

    def run_out_of_memory(options, code, source):
        if source.path.endswith("2"):
            raise MemoryError
        return container(options, code, source)

    monkeypatch.setattr(encode, "_container", run_out_of_memory)
    assert cli("encode -r in -o out").refused("memory")
    assert sorted(os.listdir("out")) == ["000.agc", "001.agc"]
