"""The container under every kind of damage that it promises to survive, and past that."""

import numpy as np
import pytest
from helpers import is_honest, pack, random_bytes, unpack, with_byte_errors

import agc
from agc.formats.container import layout, locator
from agc.formats.erasure_map import ErasureMap

MIB = 1 << 20


def overwritten(container, start, filler):
    return container[:start] + filler + container[start + len(filler) :]


def promised_damage(container, rng):
    """The table of docs/format.md, at the start, the end and two places between."""
    size = len(container)
    stretch, cut, slip = min(MIB, size * 6 // 100), min(MIB, size * 4 // 100), min(64 << 10, size // 100)

    def places(length):
        return [0, size - length, *rng.integers(0, size - length, 2)]

    yield "random", with_byte_errors(container, 0.03, rng)
    for start in places(stretch):
        yield f"zeroed at {start}", overwritten(container, start, bytes(stretch))
        yield f"overwritten at {start}", overwritten(container, start, rng.bytes(stretch))
    for start in places(stretch // 2)[: 4 if size < MIB else 1]:
        yield f"mixed at {start}", with_byte_errors(overwritten(container, start, rng.bytes(stretch // 2)), 0.01, rng)
    yield "start cut", container[cut:]
    yield "end cut", container[:-cut]
    for length in (1, slip):
        for start in places(length):
            yield f"{length} deleted at {start}", container[:start] + container[start + length :]
            yield f"{length} inserted at {start}", container[:start] + rng.bytes(length) + container[start:]
    yield "appended", container + rng.bytes(slip)
    if size > 4 * MIB:
        for sectors in (rng.choice(size // 4096, size // 4096 // 25, replace=False), range(0, size // 4096, 25)):
            damaged = bytearray(container)
            for sector in sectors:
                damaged[4096 * sector : 4096 * (sector + 1)] = rng.bytes(4096)
            yield "sectors", bytes(damaged)


@pytest.mark.parametrize("size", [0, 1, 100, 3583, 3584, 3585, 7168, 20_000, 60_000, 300_000, 3_700_000])
def test_promised_damage_is_repaired(size):
    data, rng = random_bytes(size), np.random.default_rng(size)
    (container,) = pack(data)
    output, account = unpack(container)
    assert (output, account.ok, account.is_damaged, account.margin) == (data, True, False, 1)
    for kind, damaged in promised_damage(container, rng):
        output, account = unpack(damaged)
        assert account.ok and output == data, kind
        assert account.is_damaged, kind


def test_promised_damage_at_the_seams_of_full_frames():
    data = random_bytes(2 * layout.frame_length(agc.code()) + 5)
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


def test_size_is_at_most_16_percent_and_2_kib_more():
    code, usual = agc.code(), layout.frame_length(agc.code())
    steps = [words * code.k + extra for words in range(1100) for extra in (0, 1)]
    for size in [*range(0, 9000, 7), *steps, *range(usual // 4, 2 * usual, 99_991)]:
        assert layout.Layout(code, "systematic", size, 128).size <= 1.16 * size + 2048, size
    assert len(pack(bytes(5000))[0]) == layout.Layout(code, "systematic", 5000, 128).size


@pytest.mark.parametrize(
    "name",
    [
        *("rs:n=255,k=223", "rs:n=7,k=3", "ccsds:interleave=4", "kp4", "pdf417:n=60,k=40", "rs:n=200,k=150,field=257"),
        *(
            "rs:n=300,k=200,field=65536",
            "bch:n=63,k=36",
            "bch:n=26,t=3,field=3",
            "goppa:m=8,deg=10",
            "justesen:m=4,k=5",
        ),
        *(
            "hermitian:q=3,m=15",
            "hermitian:q=4,k=22/28/32",
            "suzuki:q=8,G=15O+24Q",
            "klein:G=10Q2-Q1,dual=1",
            "gs:q=4,k=123",
        ),
        "curve:field=13,f=y^2-x^3-4+0x^2+0*x^2*0+0*(x+1)*(x+2)*(x+3)*(x+4)*(x+5)*(x+6)*(x+7)*(x+8)*(x+9),m=8",
    ],
)
def test_any_code_carries_any_bytes(name):
    code, rng = agc.code(name), np.random.default_rng(0)
    for size in (0, 1, code.k - 1, code.k, code.k + 1, 100_000):
        data = b"\xff" * min(size, 9) + random_bytes(size)[9:]
        container = b"".join(pack(data, name))
        output, account = unpack(container)
        assert (output, account.ok, account.code) == (data, True, code.name)
    assert len(container) < 1.07 * size * code.n / code.k + 3000
    for damaged in (with_byte_errors(container, 0.0005, rng), overwritten(container, 999, bytes(1500))):
        output, account = unpack(damaged)
        assert account.ok and output == data


@pytest.mark.parametrize("encoder", ["evaluation", "fast"])
def test_other_encoders(encoder):
    data = random_bytes(5000)
    (container,) = pack(data, "hermitian:q=4,m=37", encoder=encoder)
    assert unpack(with_byte_errors(container, 0.01, np.random.default_rng(0)))[0] == data


@pytest.fixture
def small_frames(monkeypatch):
    monkeypatch.setattr(layout, "USUAL_FRAME", 4096 * 20)
    data = random_bytes(5 * layout.frame_length(agc.code()) + 100)
    return data, pack(data)


def test_a_short_remainder_joins_the_last_frame(small_frames):
    data, frames = small_frames
    assert len(frames) == 5 and len(frames[-1]) >= len(frames[0])
    assert unpack(b"".join(frames))[0] == data


@pytest.mark.parametrize(
    "order", ["1234", "0134", "0123", "011234", "012344", "02134", "10234", "01243", "0123401234", "04"]
)
def test_missing_repeated_or_reordered_frames_are_never_ok(small_frames, order):
    data, frames = small_frames
    output, account = unpack(b"".join(frames[int(index)] for index in order))
    assert not account.ok
    assert is_honest(data, output, account)


def test_missing_frame_is_the_only_loss(small_frames):
    data, frames = small_frames
    length = len(data) // 5 - 20
    assert unpack(b"".join(frames[:2] + frames[3:]))[1].lost == [(2 * length, 3 * length)]
    assert unpack(b"".join(frames[:4]))[1].lost == [(4 * length, None)]


@pytest.mark.parametrize("index", [1, 2, 4])
def test_frame_of_another_version_of_the_file_is_never_ok(small_frames, index):
    data, frames = small_frames
    other = pack(data[:100_000] + random_bytes(len(data) - 100_000, seed=1))
    output, account = unpack(b"".join([*frames[:index], other[index], *frames[index + 1 :]]))
    assert not account.ok
    assert is_honest(data, output, account)


def test_joined_containers_are_never_ok():
    small, large = pack(b"small")[0], pack(random_bytes(200_000))[0]
    for joined in (small + large, large + small, small + small, pack(b"")[0] + small):
        assert unpack(joined)[1].problems


def test_stretch_overwritten_by_another_container_is_just_damage():
    data = random_bytes(200_000)
    (container,) = pack(data)
    for foreign in (pack(b"small")[0], pack(random_bytes(900_000, seed=1))[0][:12_000]):
        for start in (0, 50_000, len(container) - len(foreign)):
            output, account = unpack(overwritten(container, start, foreign))
            assert account.ok and output == data


def test_container_in_a_container():
    inner = pack(pack(random_bytes(40_000))[0])[0]
    (outer,) = pack(inner)
    for kind, damaged in promised_damage(outer, np.random.default_rng(0)):
        output, account = unpack(damaged)
        assert account.ok and output == inner, kind
    with pytest.raises(agc.AgcError, match="not an agc container"):
        unpack(outer[200:10_000])  # it spans a header of the inner one, and none of its own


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
    plan = layout.Layout(agc.code("rs:n=255,k=223"), "systematic", len(data), 128)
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


def test_burst_option_lengthens_the_frames():
    data, name = random_bytes(24 * MIB), "rs:n=255,k=223"
    container = b"".join(pack(data, name, burst=3 * MIB))
    output, account = unpack(overwritten(container, 5 * MIB, bytes(3 * MIB)))
    assert account.ok and output == data
    assert layout.frame_length(agc.code(name), 8 * MIB) > 3 * layout.frame_length(agc.code(name))


def test_any_changed_byte_shows_as_damage():
    (container,) = pack(b"some data", "rs:n=15,k=11")
    for position in range(len(container)):
        output, account = unpack(overwritten(container, position, bytes([container[position] ^ 1])))
        assert (output, account.ok, account.is_damaged) == (b"some data", True, True), position


def test_frames_out_of_order_are_still_saved(small_frames, monkeypatch):
    monkeypatch.setattr(locator, "_STEP", 1 << 15)  # shorter than a frame, as it is at full size
    data, frames = small_frames
    output, account = unpack(b"".join(frames[index] for index in (1, 0, 4, 2, 3)))
    assert (output, account.lost, account.ok) == (data, [], False)


def test_small_container_among_many_stray_bytes_is_not_ok():
    assert unpack(pack(b"small")[0] + random_bytes(80_000))[1].problems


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
