"""Inputs that change, fail or make their reader wait, and outputs that do not block."""

import io
import os
from pathlib import Path

import pytest
from commands.samples import DATA
from helpers import random_bytes

from agc.io import pipes
from agc.io.pipes import Source, open_source
from agc.io.streams import read


def overwrite(path):
    with path.open("r+b") as file:
        file.write(b"new")


def overwrite_and_hide_it(path):
    before = path.stat()
    overwrite(path)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    while path.stat().st_ctime_ns == before.st_ctime_ns:  # the clock of a file system may be coarse
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.fixture
def while_reading(cli, monkeypatch):
    """Has something done to the file `photo` after the first read."""
    photo = Path("photo")
    photo.write_bytes(DATA)
    os.utime(photo, (0, 0))

    def arrange(action):
        count = Source.count

        def count_and_act(self, size):
            if not self.bytes_read:
                action(photo)
            count(self, size)

        monkeypatch.setattr(Source, "count", count_and_act)

    return arrange


@pytest.mark.parametrize("form", ["", "--raw -c dvb"])
@pytest.mark.parametrize(
    "change",
    [overwrite, overwrite_and_hide_it, lambda path: os.truncate(path, 9), lambda path: os.truncate(path, 99999)],
)
def test_file_that_changes_is_not_encoded(cli, while_reading, form, change):
    while_reading(change)
    assert cli(f"encode photo -o out {form}").refused("photo", "changed")
    assert os.listdir() == ["photo"]


def test_redirected_file_that_changes_is_not_encoded(cli, while_reading):
    while_reading(overwrite)
    with open("photo") as file:
        ran = cli("encode", stdin=file)
    assert ran.refused("changed") and ran.out == b""


@pytest.mark.parametrize("action", [lambda path: os.link(path, "other"), lambda path: path.chmod(0o400), Path.unlink])
def test_new_names_and_permissions_are_no_change(cli, while_reading, action):
    while_reading(action)
    assert cli("encode photo").status == 0


def test_input_that_cannot_be_read_is_named(cli):
    with open(os.open("file", os.O_WRONLY | os.O_CREAT)) as unreadable:
        assert cli("encode -o out", stdin=unreadable).refused("standard input")
    assert os.listdir() == ["file"]


def test_input_that_does_not_block_is_waited_for(cli, monkeypatch):
    reader, writer = os.pipe()
    os.set_blocking(reader, False)
    steps = [lambda: os.write(writer, b"one "), lambda: os.write(writer, b"two"), lambda: os.close(writer)]
    monkeypatch.setattr(pipes, "wait_for_data", lambda descriptor: steps.pop(0)())
    with open(reader) as pipe:
        container = cli("encode", stdin=pipe).out
    assert cli("decode", stdin=container).out == b"one two"


def test_descriptor_stands_after_what_was_read(tmp_path):
    (tmp_path / "file").write_bytes(DATA)
    counts = []
    with open_source(str(tmp_path / "file"), counts.append) as opened:
        read(opened, 10)
        assert os.read(opened.descriptor, 5) == DATA[10:15]
        opened.count(5)
        assert (opened.bytes_read, counts) == (15, [10, 5])


def test_writer_waits_for_room(monkeypatch):
    data, received = random_bytes(300_000), []
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    monkeypatch.setattr(pipes, "wait_for_room", lambda descriptor: received.append(os.read(reader, len(data))))
    with io.FileIO(writer, "w") as stream:
        assert pipes.PatientWriter(stream).write(data) == len(data)
    with open(reader, "rb") as rest:
        assert received and b"".join(received) + rest.read() == data
