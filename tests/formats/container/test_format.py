"""The sizes of containers and of their frames."""

from helpers import pack, random_bytes, unpack

import agc
from agc.formats.container import format
from tests.formats.container.damage import MIB, overwritten


def test_size_is_at_most_16_percent_and_2_kib_more():
    code, usual = agc.code(), format.frame_length(agc.code())
    steps = [words * code.k + extra for words in range(1100) for extra in (0, 1)]
    for size in [*range(0, 9000, 7), *steps, *range(usual // 4, 2 * usual, 99_991)]:
        assert format.FrameLayout(code, "systematic", size, 128).size <= 1.16 * size + 2048, size
    assert len(pack(bytes(5000))[0]) == format.FrameLayout(code, "systematic", 5000, 128).size


def test_burst_option_lengthens_the_frames():
    data, name = random_bytes(24 * MIB), "rs:n=255,k=223"
    container = b"".join(pack(data, name, burst=3 * MIB))
    output, account = unpack(overwritten(container, 5 * MIB, bytes(3 * MIB)))
    assert account.ok and output == data
    assert format.frame_length(agc.code(name), 8 * MIB) > 3 * format.frame_length(agc.code(name))
