"""What the tests of the container share."""

import pytest
from helpers import pack, random_bytes

import agc
from agc.formats.container import format


@pytest.fixture
def small_frames(monkeypatch):
    monkeypatch.setattr(format, "USUAL_FRAME", 4096 * 20)
    data = random_bytes(5 * format.frame_length(agc.code()) + 100)
    return data, pack(data)
