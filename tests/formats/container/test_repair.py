"""One frame, with damage that needs each step of the repair, and with damage past repair."""

import numpy as np
import pytest
from helpers import is_honest, pack, random_bytes, unpack, with_byte_errors

import agc
from agc.formats.container import format
from agc.io.bad_sectors import ErasureMap
from tests.formats.container.damage import overwritten


def test_past_repair_everything_else_is_saved():
    data = random_bytes(1_000_000)
    (container,) = pack(data)
    output, account = unpack(overwritten(container, 300_000, bytes(200_000)))
    ((start, end),) = account.lost
    assert is_honest(data, output, account)
    assert 295_000 < start < end < 500_000 and len(output) == len(data)


@pytest.mark.parametrize(
    ("name", "rate"),
    [("rs:n=15,k=13", 0.05), ("bch:n=15,k=11", 0.1), ("rs:n=255,k=223", 0.05), (None, 0.047), (None, 0.08)],
)
def test_miscorrection_and_failure_are_reported(name, rate):
    data = random_bytes(100_000)
    output, account = unpack(with_byte_errors(pack(data, name)[0], rate, np.random.default_rng(0)))
    assert account.lost
    assert is_honest(data, output, account)


def test_tags_rescue_the_few_words_that_fail():
    data = random_bytes(2_000_000)
    (container,) = pack(data, "rs:n=255,k=223")
    plan = format.FrameLayout(agc.code("rs:n=255,k=223"), "systematic", len(data), 128)
    cells, damaged = plan.cell_positions()[:: plan.strips], bytearray(container)
    for row in range(100):  # 20 errors in word 0, and one each in 80 others: too many cells to erase at first
        damaged[cells[row] + (row >= 20) * row] ^= 1
    output, account = unpack(bytes(damaged))
    assert (output, account.errors) == (data, 100)


def test_erasure_map_doubles_what_scattered_damage_may_be():
    data, rng = random_bytes(30_000), np.random.default_rng(0)
    damaged = np.frombuffer(pack(data)[0], np.uint8).copy()
    hits = rng.choice(len(damaged), len(damaged) // 13, replace=False)
    damaged[hits] ^= 0x55
    assert not unpack(damaged.tobytes())[1].ok
    output, account = unpack(damaged.tobytes(), bad_bytes=ErasureMap((hit, hit + 1) for hit in hits))
    assert account.ok and output == data and account.errors < account.erasures


def test_misdirected_write_among_random_errors():
    """It brings a copy of the header, which looks like a shift that no tag can refute."""
    data = random_bytes(300_000)
    (container,) = pack(data)
    second = len(container) // 5
    damaged = overwritten(container, second - 3000, container[second - 1000 : second + 9000])
    assert unpack(with_byte_errors(damaged, 0.01, np.random.default_rng(0)))[0] == data


def test_map_that_condemns_good_bytes_does_no_harm():
    data = random_bytes(300_000)
    damaged = with_byte_errors(pack(data)[0], 0.01, np.random.default_rng(0))
    assert unpack(damaged, bad_bytes=ErasureMap([(100_000, 140_000)]))[0] == data


def test_full_stretch_among_a_few_random_errors():
    data, rng = random_bytes(300_000), np.random.default_rng(0)
    assert unpack(with_byte_errors(overwritten(pack(data)[0], 99_999, rng.bytes(20_000)), 0.002, rng))[0] == data
