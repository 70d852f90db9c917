"""Damage that is repairable when it holds random bytes is repairable whatever bytes it holds."""

import os

import numpy as np
import pytest
from helpers import is_honest, pack, random_bytes, unpack, with_byte_errors

import agc
from agc.formats.container import format, hex
from agc.formats.container.anchors import scan
from tests.formats.container.damage import MIB, overwritten

FAST = "rs:n=255,k=223"
SECTOR = 4096
TRIALS = int(os.environ.get("AGC_TRIALS", "6"))  # for each kind of filler; raise it for a longer search


def edited(data, position):
    return overwritten(data, position, bytes([data[position] ^ 1]))


def with_sectors(container, source, sectors):
    for sector in sectors:
        container = overwritten(container, sector * SECTOR, source[sector * SECTOR : (sector + 1) * SECTOR])
    return container


def restores(data, container):
    output, account = unpack(container)
    return account.ok and account.is_damaged and output == data


def lost_bytes(account):
    return sum(end - start for start, end in account.lost)


def positions_of_headers(container):
    return [anchor.position for anchor in scan(np.frombuffer(container, np.uint8), 0)]


def misleading_sources(data, container, name, monkeypatch):
    """What a disk may put where our bytes were."""
    with monkeypatch.context() as patch:
        patch.setattr(format, "VERSION", 2)
        newer = b"".join(pack(data, name))
    unknown = format.Header("nonsense", "systematic", 0, 0, 10**7, False, bytes(16)).after(None)
    return {
        "edited at its start": b"".join(pack(edited(data, 0), name)),
        "edited in its middle": b"".join(pack(edited(data, len(data) // 2), name)),
        "edited at its end": b"".join(pack(edited(data, len(data) - 1), name)),
        "shorter": b"".join(pack(data[: len(data) * 2 // 3], name)),
        "longer": b"".join(pack(data + data, name)),
        "itself": container,
        "tiny containers": b"".join(pack(bytes([number]), "rs:n=15,k=11")[0] for number in range(40)),
        "a newer format": newer,
        "an unknown code": unknown.copies(50).tobytes(),
        "its hex form": b"".join(hex.to_hex([container])),
        "digits": "".join(map(str, range(30_000))).encode(),
        "markers": format.MARKER * 9000,
    }


def scattered_damage(container, source, rng):
    """Pieces (position, bytes replaced, filler), which add up to little. Half are aimed at headers, or bring one."""
    ours = positions_of_headers(container)
    theirs = positions_of_headers(source) or [0]
    size = int(rng.choice([128, 512, len(container) // 200]))
    count = int(rng.integers(1, max(len(container) // 40 // size, 1) + 1))
    for _ in range(min(count, 30)):
        before = int(rng.integers(0, size - 127)) if size > 128 else 0
        position = max(int(rng.choice(ours)) - before, 0) if rng.random() < 0.6 else int(rng.integers(len(container)))
        origins = [position, max(int(rng.choice(theirs)) - before, 0), int(rng.integers(len(source)))]
        origin = origins[rng.choice(3, p=[0.4, 0.4, 0.2])] % len(source)
        filler = source[origin : origin + size][: len(container) - position]
        # Outside the first and the last header, another container would count as joined to this one.
        is_inserted = count == 1 and 128 < position < len(container) - 128
        yield position, 0 if is_inserted else len(filler), filler


def applied(container, pieces):
    for position, replaced, filler in sorted(pieces, reverse=True):
        container = container[:position] + filler + container[position + replaced :]
    return container


@pytest.mark.parametrize(
    ("name", "size", "frame_size"),
    [(None, 40_000, None), (FAST, 400_000, None), (FAST, 300_000, 80_000), ("rs:n=60,k=40", 5000, None)],
)
def test_whatever_the_damage_holds(name, size, frame_size, monkeypatch):
    if frame_size:
        monkeypatch.setattr(format, "USUAL_FRAME", frame_size)
    data, rng = random_bytes(size), np.random.default_rng(size)
    container = b"".join(pack(data, name))
    repairable = 0
    for kind, source in misleading_sources(data, container, name, monkeypatch).items():
        for trial in range(TRIALS):
            pieces = list(scattered_damage(container, source, rng))
            random_pieces = [(position, replaced, rng.bytes(len(filler))) for position, replaced, filler in pieces]
            rate = 0.004 * (trial % 3 == 0 and all(replaced for _, replaced, _ in pieces))  # enough to spoil most tags
            with_random, misleading = (
                with_byte_errors(applied(container, damage), rate, np.random.default_rng(trial))
                for damage in (random_pieces, pieces)
            )
            try:
                if unpack(with_random)[1].ok:
                    repairable += 1
                    output, account = unpack(misleading)
                    assert account.ok and output == data, (kind, trial, account)
            except agc.AgcError as error:
                assert not positions_of_headers(with_random), (kind, trial, error)
    assert repairable > 8 * TRIALS


def test_one_true_header_among_stale_ones_is_enough():
    data = random_bytes(300_000)
    container, older = pack(data)[0], pack(edited(data, 0))[0]
    for spared in positions_of_headers(container):
        stale = container
        for position in set(positions_of_headers(container)) - {spared}:
            stale = overwritten(stale, position, older[position : position + 128])
        assert restores(data, stale)
    assert restores(data, with_byte_errors(stale, 0.01, np.random.default_rng(0)))


def test_stale_sectors_at_both_ends_of_the_only_frame():
    data = random_bytes(5_000_000)
    container, older = pack(data)[0], pack(edited(data, 0))[0]
    assert restores(data, with_sectors(container, older, [0, 1010]))
    assert restores(data, with_sectors(container, older, [0, (len(container) - 1) // SECTOR]))


@pytest.fixture(scope="module")
def large():
    """Three frames of the usual size, the last of them longer."""
    data = random_bytes(50_000_000)
    return data, pack(data, FAST)


def test_stale_sectors_at_both_ends_of_a_later_frame(large):
    data, frames = large
    older = b"".join(pack(edited(data, 20_000_000), FAST))
    start, end = len(frames[0]), len(frames[0]) + len(frames[1])
    ends = [start // SECTOR, (start + 127) // SECTOR, (end - 128) // SECTOR, (end - 1) // SECTOR]
    assert restores(data, with_sectors(b"".join(frames), older, ends))


def test_start_overwritten_by_anything_as_far_as_the_burst(large):
    data, _ = large
    container = b"".join(pack(data, FAST, burst=3 * MIB // 2))
    other = pack(random_bytes(MIB, seed=1), FAST)[0]
    longer = pack(data[:9_000_000], FAST)[0]
    for filler in (
        b"0123456789" * 150_000,
        container[-MIB - 5000 : -5000],
        container[30 * MIB :][:MIB],
        other,
        longer[:MIB],
    ):
        assert restores(data, overwritten(container, 0, filler))


def test_every_intact_frame_after_a_long_hole_is_saved(large):
    """The hole is streamed, and takes the place of the middle frame."""
    from agc.formats.container import reader
    from agc.io.streams import Joined

    data, (first, _, last) = large
    written = {}
    pieces = [first, *[bytes(10 * MIB)] * 30, last]
    account = reader.decode(Joined(iter(pieces)), lambda offset, part: written.update({offset: part.tobytes()}))
    ((start, end),) = account.lost
    assert written == {0: data[:start], end: data[end:]}


@pytest.mark.parametrize("position", [0, 3 * MIB, 14 * MIB, 40 * MIB])
def test_long_deletion_or_insertion(large, position):
    data, frames = large
    container = b"".join(frames)
    output, account = unpack(container[:position] + container[position + 5 * MIB :])
    assert is_honest(data, output, account) and 0 < lost_bytes(account) <= 5 * MIB
    for filler in (random_bytes(5 * MIB, seed=1), container[20 * MIB : 25 * MIB]):
        assert restores(data, container[:position] + filler + container[position:])


def test_piece_of_a_later_frame_in_a_hole_does_not_stand_for_that_frame(small_frames):
    data, frames = small_frames
    hole = overwritten(bytes(len(frames[1])), 9000, frames[3][:30_000])
    output, account = unpack(b"".join([frames[0], hole, *frames[2:]]))
    assert account.lost == unpack(b"".join([frames[0], *frames[2:]]))[1].lost and is_honest(data, output, account)


def test_stale_frame_costs_little_more_than_itself(monkeypatch):
    monkeypatch.setattr(format, "USUAL_FRAME", 20_000)
    data = random_bytes(400_000)
    frames, length = pack(data, FAST), format.frame_length(agc.code(FAST))
    for index in (1, 5, 15):
        older = pack(edited(data, index * length), FAST)
        output, account = unpack(b"".join([*frames[:index], older[index], *frames[index + 1 :]]))
        assert is_honest(data, output, account) and account.problems
        assert lost_bytes(account) <= min(index + 1, len(frames) - index + 1) * length


def test_stale_headers_over_data_that_both_versions_share(small_frames):
    data, frames = small_frames
    older = pack(edited(data, len(data) // 5 + 99))
    assert older[2] != frames[2]
    output, account = unpack(b"".join([*frames[:2], older[2], *frames[3:]]))
    assert account.ok and output == data


@pytest.mark.parametrize("blank", [b"\0", b"\xff"])
def test_rest_of_a_larger_device_is_no_damage(blank):
    output, account = unpack(pack(b"data")[0] + blank * 40 * MIB)
    assert (output, account.ok, account.is_damaged) == (b"data", True, False)


@pytest.mark.parametrize("sizes", [(5, 5), (5, 90_000), (90_000, 5)])
def test_binary_and_hex_containers_that_are_joined_are_never_ok(sizes):
    binary, other = (pack(random_bytes(size, seed))[0] for seed, size in enumerate(sizes))
    text = b"".join(hex.to_hex([other]))
    for joined in (binary + text, text + binary):
        assert unpack(joined)[1].problems


def test_hex_container_whose_start_is_overwritten_by_a_binary_one():
    data = random_bytes(200_000)
    text = b"".join(hex.to_hex(pack(data)))
    assert restores(data, overwritten(text, 0, pack(b"small")[0]))
