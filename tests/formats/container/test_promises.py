"""The container under every kind of damage that docs/format.md promises it will survive."""

import numpy as np
import pytest
from helpers import pack, random_bytes, unpack

import agc
from agc.formats.container import format
from tests.formats.container.damage import MIB, overwritten, promised_damage


@pytest.mark.parametrize("size", [0, 1, 100, 3583, 3584, 3585, 7168, 20_000, 60_000, 300_000, 3_700_000])
def test_promised_damage_is_repaired(size):
    data, rng = random_bytes(size), np.random.default_rng(size)
    (container,) = pack(data)
    output, account = unpack(container)
    assert (output, account.ok, account.is_damaged, account.margin) == (data, True, False, 1)
    for description, damaged in promised_damage(container, rng):
        output, account = unpack(damaged)
        assert account.ok and output == data, description
        assert account.is_damaged, description


def test_promised_damage_at_the_seams_of_full_frames():
    data = random_bytes(2 * format.frame_length(agc.code()) + 5)
    first, second = pack(data)
    container, seam, rng = first + second, len(first), np.random.default_rng(0)
    cases = [container[MIB:], container[:-MIB], overwritten(container, 5000, second[:MIB])]
    for start in (seam - MIB, seam - MIB // 2, seam):
        cases.append(overwritten(container, start, rng.bytes(MIB)))
    for start in (seam - 65536, seam - 100, seam):
        cases += [
            container[:start] + container[start + 65536 :],
            container[:start] + first[-65536:] + container[start:],
        ]
    for number, damaged in enumerate(cases):
        output, account = unpack(damaged)
        assert account.ok and output == data, number


def test_container_in_a_container():
    inner = pack(pack(random_bytes(40_000))[0])[0]
    (outer,) = pack(inner)
    for description, damaged in promised_damage(outer, np.random.default_rng(0)):
        output, account = unpack(damaged)
        assert account.ok and output == inner, description
    with pytest.raises(agc.AgcError, match="not an agc container"):
        unpack(outer[200:10_000])  # it spans a header of the inner one, and none of its own


@pytest.mark.parametrize("size", [100, 20_000, 3_700_000])
def test_promised_deletions_and_insertions(size):
    data, rng = random_bytes(size), np.random.default_rng(size)
    (container,) = pack(data)
    length = min(MIB, len(container) * 4 // 100)
    for start in [128, len(container) - 128 - length, *rng.integers(128, len(container) - 128 - length, 4)]:
        assert unpack(container[:start] + container[start + length :])[0] == data, start
    for start in (128, len(container) // 3, len(container) - 128):
        output, account = unpack(container[:start] + rng.bytes(32 * MIB if start == 128 else MIB) + container[start:])
        assert account.ok and output == data, start
    for added in (rng.bytes(max(64 << 10, len(container))), bytes(40 * MIB)):
        for damaged in (added + container, container + added):
            output, account = unpack(damaged)
            assert account.ok and output == data
