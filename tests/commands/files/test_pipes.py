"""Streams that do not block."""

import io
import os

from helpers import random_bytes

from agc.io import pipes


def test_writer_waits_for_room(monkeypatch):
    data, received = random_bytes(300_000), []
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    monkeypatch.setattr(pipes, "wait_for_room", lambda descriptor: received.append(os.read(reader, len(data))))
    with io.FileIO(writer, "w") as stream:
        assert pipes.PatientWriter(stream).write(data) == len(data)
    with open(reader, "rb") as rest:
        assert received and b"".join(received) + rest.read() == data
