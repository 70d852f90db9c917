"""Finding frames by their markers."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import random_bytes

import agc

# A word of full length, so that it still decodes when it is read a few bytes early or late.
CODE = "-c ccsds --raw"
FLAGS = f"{CODE} --layout 0x1acffc1d,word"
MARKER = bytes.fromhex("1acffc1d")
FRAME = 259
MESSAGES = [random_bytes(223, seed) for seed in range(12)]
DATA = b"".join(MESSAGES)
# The messages of three POCSAG batches, of 21 bits each.
PAGES = bytes(byte & 0xF8 if index % 3 == 2 else byte for index, byte in enumerate(random_bytes(144, 99)))


def noise(size):
    return random_bytes(size, 99)


def without(*lost):
    return b"".join(bytes(223) if index in lost else message for index, message in enumerate(MESSAGES))


def spliced(capture, at, removed, inserted=b""):
    return capture[:at] + inserted + capture[at + removed :]


def bits_of(data, order="big"):
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order)


@pytest.fixture
def frames(cli):
    return cli(f"encode {FLAGS}", stdin=DATA).out


@pytest.fixture
def decode(cli):
    def run(capture, flags=FLAGS):
        ran = cli(f"decode {flags} -f --report report", stdin=bytes(capture))
        ran.lines = [json.loads(line) for line in Path("report").read_text().splitlines()]
        return ran

    return run


@pytest.mark.parametrize("lead", [b"\x1a", noise(20000), bytes(600), noise(30) + MARKER + noise(30)], ids=len)
def test_capture_starts_and_ends_anywhere(cli, decode, frames, lead):
    ran = decode(lead + cli(f"corrupt {FLAGS} --errors 10 --seed 1", stdin=frames).out + noise(700))
    assert (ran.status, ran.out) == (0, DATA) and f"skipped {len(lead) + 700} bytes" in ran.err
    assert [line["offset"] for line in ran.lines] == [len(lead) + 4 + FRAME * index for index in range(12)]
    assert ran.lines[0]["skipped_bits"] == 8 * len(lead)


@pytest.mark.parametrize(("option", "order"), [("", "big"), ("--lsb-first", "little")])
def test_slips_of_single_bits(cli, decode, option, order):
    bits = bits_of(cli(f"encode {FLAGS} {option}", stdin=DATA).out, order)
    bits = np.concatenate([[1, 0, 1], np.delete(bits, 8 * (5 * FRAME + 100))]).astype(np.uint8)
    ran = decode(np.packbits(bits, bitorder=order), f"{FLAGS} {option}")
    assert (ran.status, ran.out) == (1, without(5)) and "lost 1 frame" in ran.err and "skipped 3 bits" in ran.err
    assert [line["bit"] for line in ran.lines] == [3] * 6 + [2] * 6
    assert [line["word"] for line in ran.lines if line.get("lost")] == [5]


@pytest.mark.parametrize("damage", [b"\x1b\xce\xfd\x1c", bytes(4)])
@pytest.mark.parametrize("lead", [0, 50])
def test_damaged_markers_cost_nothing(cli, decode, frames, damage, lead):
    for index in (0, 4, 5, 11):
        frames = spliced(frames, index * FRAME, 4, damage)
    ran = decode(noise(lead) + frames)
    assert (ran.status, ran.out) == (0, DATA)
    assert cli(f"decode {FLAGS} --emit codeword", stdin=noise(lead) + frames).out == frames


@pytest.mark.parametrize("at", [4, 6, 130, 250])
@pytest.mark.parametrize("index", [0, 3])
def test_a_slip_inside_a_frame_never_gives_wrong_data(decode, frames, index, at):
    ran = decode(noise(9) + spliced(frames, index * FRAME + at, 2))
    assert (ran.status, ran.out) == (1, without(index))
    ran = decode(noise(9) + spliced(frames, index * FRAME + at, 0, b"+"))
    assert ran.status == 1 and [line["word"] for line in ran.lines if not line["ok"]] == [index]
    assert ran.out[(index + 1) * 223 :] == DATA[(index + 1) * 223 :]


def test_a_slip_among_errors_is_not_taken_for_a_filling(cli, decode, frames):
    noisy = cli(f"corrupt {FLAGS} --errors 8 --seed 1", stdin=frames).out
    ran = decode(spliced(noisy, 3 * FRAME + 4, 0, b"+"))
    assert (ran.status, ran.out) == (1, without(3))


@pytest.mark.parametrize("index", [3, 11])
@pytest.mark.parametrize("at", [2, 252])
def test_a_slip_before_the_marker_of_its_frame_never_gives_wrong_data(cli, decode, index, at):
    flags = f"{CODE} --layout word,0x1acffc1d"
    frames = cli(f"encode {flags}", stdin=DATA).out
    ran = decode(spliced(frames, index * FRAME + at, 0, b"++"), flags)
    assert (ran.status, ran.out) == (1, without(index))
    ran = decode(spliced(frames, index * FRAME + at, 2), flags)
    assert ran.status == 1
    assert all(ran.out[223 * line["word"] :].startswith(MESSAGES[line["word"]]) for line in ran.lines if line["ok"])


def test_a_short_last_frame_is_noticed_by_a_marker_in_its_middle(cli, decode):
    flags = f"{CODE} --layout data,0x1acffc1d,parity"
    ran = decode(spliced(cli(f"encode {flags}", stdin=DATA).out, 11 * FRAME + 100, 1) + noise(90), flags)
    assert (ran.status, ran.out) == (1, without(11))


@pytest.mark.parametrize(("index", "at", "added"), [(1, 425, 1), (1, 490, 6), (2, 100, 7)])
def test_a_slip_among_the_words_of_a_weak_code_loses_their_frame(cli, decode, index, at, added):
    flags = "-c pocsag --raw --layout 0x7cd215d8,16word"
    bits = np.insert(bits_of(cli(f"encode {flags}", stdin=PAGES).out), 544 * index + at, [1] * added)
    ran = decode(np.packbits(bits).tobytes() + noise(20), flags)
    assert (ran.status, ran.out) == (1, spliced(PAGES, 48 * index, 48, bytes(48)))


def test_a_slip_before_the_marker_leaves_no_wrong_word_of_a_weak_code(cli, decode):
    flags = "-c pocsag --raw --layout 16word,0x7cd215d8"
    ran = decode(spliced(cli(f"encode {flags}", stdin=PAGES).out, 68 + 40, 3), flags)
    assert ran.status == 1 and ran.out[48:] == bytes(48) + PAGES[96:]


def test_the_last_frame_after_a_slip_is_found_by_its_marker(decode, frames):
    ran = decode(spliced(frames, 10 * FRAME + 4, 1) + noise(300))
    assert (ran.status, ran.out) == (1, without(10))


@pytest.mark.parametrize("index", [0, 11])
def test_a_ruined_frame_at_either_end_is_not_taken_for_noise(decode, frames, index):
    pieces = [frames[start : start + FRAME] for start in range(0, len(frames), FRAME)]
    pieces[index] = noise(5) + b"\x1b" + MARKER[1:] + noise(240)
    ran = decode(b"".join(pieces))
    assert (ran.status, ran.out) == (1, without(index))


def test_noise_is_no_frame_of_a_weak_code(cli, decode):
    flags = "-c bch:n=31,k=21 --raw --layout 0x7cd215d8,16word"
    data = b"\x7a\x89\xc0" * 32
    frames = cli(f"encode {flags}", stdin=data).out
    for seed in range(6):
        ran = decode(random_bytes(500, seed) + frames + random_bytes(500, seed + 8), flags)
        assert (ran.status, ran.out) == (0, data)


def test_fillings_between_frames_are_skipped(decode, frames):
    ran = decode(b"".join(frames[start : start + FRAME] + noise(7) for start in range(0, len(frames), FRAME)))
    assert (ran.status, ran.out) == (0, DATA) and "skipped 84 bytes" in ran.err


@pytest.mark.parametrize(
    ("at", "removed", "inserted", "lost"),
    [
        (3 * FRAME, 2 * FRAME, bytes(2 * FRAME), [3, 4]),  # zeros are a codeword
        (3 * FRAME, 30, b"", [3]),
        (3 * FRAME + 2, 200, b"", [3]),
        (0, FRAME, noise(FRAME), [0]),
        (11 * FRAME, FRAME, noise(FRAME), [11]),
    ],
    ids=["dropout", "marker gone", "little left", "first frame", "last frame"],
)
def test_lost_frames_keep_their_places(decode, frames, at, removed, inserted, lost):
    ran = decode(spliced(frames, at, removed, inserted))
    assert (ran.status, ran.out) == (1, without(*lost)) and f"lost {len(lost)} frame" in ran.err


def test_a_frame_that_is_cut_off_is_lost(decode, frames):
    ran = decode(frames[:-3])
    assert (ran.status, ran.out, ran.lines[-1]["lost"]) == (1, DATA[:-223], True) and "cut off" in ran.err


def test_markers_in_the_data_are_not_followed(cli, decode):
    data = b"".join(spliced(message, 100, 4, MARKER) for message in MESSAGES)
    ran = decode(cli(f"encode {FLAGS}", stdin=data).out[50:] + noise(40))
    assert (ran.status, ran.out) == (0, data[223:])


@pytest.mark.parametrize("layout", ["0x47,word", "data,2skip,0xffff,parity"])
def test_weak_markers(cli, decode, layout):
    flags = f"{CODE} --layout {layout}"
    frames = cli(f"encode {flags}", stdin=DATA).out
    ran = decode(b"\xff\x47" * 200 + spliced(frames, len(frames) // 2, 0, noise(5)), flags)
    assert (ran.status, ran.out) == (0, DATA)


def test_erasure_map_counts_in_the_capture(decode, frames):
    Path("map").write_text(f"{10 + FRAME} 36\n")
    assert decode(noise(10) + spliced(frames, FRAME, 36, bytes(36)), f"{FLAGS} --erasure-map map").out == DATA


def test_an_erased_first_marker_takes_the_polarity_of_the_next(decode, frames):
    Path("map").write_text("0 36\n")
    for capture in (frames, flipped(frames, 0)):
        assert decode(spliced(capture, 0, 36, bytes(36)), f"{FLAGS} --erasure-map map").out == DATA


def test_a_long_capture_is_read_in_parts(cli, decode, frames, monkeypatch):
    monkeypatch.setattr("agc.formats.raw.binary.Side.batch_size", 3)
    ran = decode(noise(77) + frames * 8 + noise(40 * FRAME + 3) + frames)
    assert (ran.status, ran.out) == (1, DATA * 8 + bytes(40 * 223) + DATA)
    assert "identify" not in decode(frames + noise(40 * FRAME + 3) + frames).err


def test_other_frames_get_one_line(cli, frames):
    assert cli(f"decode {FLAGS}", stdin=noise(3000)).refused("no frame of 259 bytes")
    assert cli(f"decode {FLAGS}", stdin=b"").status == 0
    for fill in (1, 23):
        filled = MARKER + cli("encode -c ccsds:interleave=4 --raw", stdin=DATA[: 4 * (223 - fill)]).out
        ran = cli("decode -c ccsds:interleave=4 --raw --layout 0x1acffc1d,word", stdin=filled * 2)
        assert ran.refused(f"{len(filled)} bytes (n={255 - fill},k={223 - fill})", "1024")


# Polarity.


def flipped(capture, *bits):
    """Its polarity flips at each of these bits."""
    stream = bits_of(capture)
    for bit in bits:
        stream[bit:] ^= 1
    return np.packbits(stream).tobytes()


def inverted_words(ran):
    return [line["word"] for line in ran.lines if line.get("inverted")]


# The complement of a codeword is a codeword in `ccsds` and in `pocsag`, but not in a shortened code.
DEVICES = [
    (FLAGS, DATA),
    (f"{CODE} --layout word,0xeb90 --mask ccsds", DATA),
    (f"{CODE} --layout 0x47,word", DATA),
    (f"{CODE} --layout data,0xffff,parity", DATA),
    ("-c ccsds:n=143,k=111,interleave=2 --raw --layout 0x1acffc1d,word --lsb-first", DATA[: 12 * 222]),
    ("-c pocsag --raw --layout 0x7cd215d8,16word", PAGES * 4),
]


@pytest.mark.parametrize(("flags", "data"), DEVICES, ids=[flags for flags, _ in DEVICES])
def test_inverted_frames_are_inverted_back(cli, decode, flags, data):
    frames = cli(f"encode {flags}", stdin=data).out
    for flips, inverted in [((0,), range(12)), ((5,), range(5, 12)), ((0, 3, 9), [0, 1, 2, 9, 10, 11])]:
        capture = flipped(frames, *(8 * len(frames) // 12 * index for index in flips))
        ran = decode(capture, flags)
        assert (ran.status, ran.out) == (0, data) and f"{len(inverted)} frames came with every bit inverted" in ran.err
        per_frame = len(ran.lines) // 12
        assert inverted_words(ran) == [word for word in range(12 * per_frame) if word // per_frame in inverted]
    assert cli(f"decode {flags} --emit codeword", stdin=capture).out == frames


def test_inverted_capture_with_errors_noise_and_damaged_markers(cli, decode, frames):
    frames = cli(f"corrupt {FLAGS} --errors 10 --seed 1", stdin=frames).out
    for index in (0, 4, 11):
        frames = spliced(frames, index * FRAME, 4, bytes(4))
    ran = decode(np.packbits(1 - bits_of(noise(50) + frames + noise(9))[3:]))
    assert (ran.status, ran.out, inverted_words(ran)) == (0, DATA, list(range(12)))


@pytest.mark.parametrize("layout", ["0x1acffc1d,word", "word,0x1acffc1d"])
def test_a_flip_inside_a_frame_never_gives_wrong_data(cli, decode, layout):
    flags = f"{CODE} --layout {layout}"
    frames = cli(f"corrupt {flags} --errors 8 --seed 1", stdin=cli(f"encode {flags}", stdin=DATA).out).out
    for bit in (13, 16, 35, 44, 80, 1000, 2000, 2037, 2056, 2069):
        ran = decode(flipped(frames, 8 * 5 * FRAME + bit), flags)
        failed = [line["word"] for line in ran.lines if not line["ok"]]
        assert (ran.status, ran.out) == (0, DATA) or failed == [5], bit
        assert spliced(ran.out, 5 * 223, 223, bytes(223)) == without(5)


def test_frames_without_markers_at_a_flip_are_lost_unless_their_words_show_the_polarity(cli, decode):
    for code, k, expected in [("ccsds", 223, without(4, 5)), ("ccsds:n=254,k=222", 222, DATA[: 12 * 222])]:
        flags = f"-c {code} --raw --layout 0x1acffc1d,word"
        frames = cli(f"encode {flags}", stdin=DATA[: 12 * k]).out
        for index in (4, 5):
            frames = spliced(frames, index * (k + 36), 4, bytes(4))
        assert decode(flipped(frames, 8 * 4 * (k + 36)), flags).out == expected


@pytest.mark.parametrize("index", [0, 5, 11])
def test_one_inverted_marker_byte_does_not_invert_its_frame(cli, decode, index):
    for code, k, expected in [("ccsds", 223, without(index)), ("dvb", 188, DATA[: 12 * 188])]:
        flags = f"-c {code} --raw --layout 0x47,word"
        frames = cli(f"encode {flags}", stdin=DATA[: 12 * k]).out
        assert decode(spliced(frames, index * len(frames) // 12, 1, b"\xb8"), flags).out == expected


def test_inverted_lines_of_text(decode, frames):
    lines = [flipped(frames[:FRAME], 0).hex(), frames[FRAME : 2 * FRAME].hex()]
    ran = decode("\n".join(lines).encode(), f"{FLAGS} --hex")
    assert (bytes.fromhex(ran.text), inverted_words(ran)) == (DATA[: 2 * 223], [0])


def test_no_frame_without_a_marker_somewhere(cli, decode, frames):
    unmarked = b"".join(bytes(4) + frames[start + 4 : start + FRAME] for start in range(0, len(frames), FRAME))
    # With a bit in each byte, any 255 bytes of the randomiser's sequence are a codeword.
    idle = bits_of(cli(f"encode {CODE} --mask ccsds", stdin=bytes(223)).out).tobytes()
    assert cli(f"decode {FLAGS}", stdin=unmarked).refused("no frame")
    assert cli("decode -c ccsds-conventional --raw --layout 0x1acffc1d,word", stdin=idle).refused("no frame")
    assert decode(unmarked + frames[:FRAME]).out == DATA + MESSAGES[0]


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("offset", range(8))
def test_lsb_first_at_every_bit_offset(cli, decode, order, offset):
    """The receiver may have packed the bits in either order. The second half is inverted, and one bit later."""
    flags = f"{FLAGS} --lsb-first"
    bits = bits_of(cli(f"encode {flags}", stdin=DATA).out, order)
    half = len(bits) // 2
    capture = np.packbits(
        np.concatenate([[0] * offset, bits[:half], [0], 1 - bits[half:]]).astype(bool), bitorder=order
    )
    capture[2 * FRAME + 20 : 2 * FRAME + 51] ^= 0x5A
    Path("map").write_text(f"{2 * FRAME + 20} 31\n")
    ran = decode(capture, f"{flags} --erasure-map map")
    assert (ran.status, ran.out) == (0, DATA)
    assert [line.get("bit", 0) for line in ran.lines] == [offset] * 6 + [(offset + 1) % 8] * 6


def test_a_marker_that_is_its_own_complement_one_bit_later(cli, decode):
    flags = "-c dvb --raw --layout 0xaaaa,word"
    bits = bits_of(cli(f"encode {flags}", stdin=DATA[:1880]).out)
    ran = decode(np.packbits([0, *bits]), flags)
    assert (ran.status, ran.out, inverted_words(ran)) == (0, DATA[:1880], [])


def test_erasure_map_shifts_with_a_frame_that_starts_inside_a_byte(decode, frames):
    """These 31 bad bytes reach into 32 symbols, so there is no parity to spare for an error."""
    capture = bytearray(np.packbits(np.append(np.zeros(3, np.uint8), bits_of(frames))))
    capture[300:331] = bytes(byte ^ 0xFF for byte in capture[300:331])
    Path("map").write_text("300 31\n")
    ran = decode(capture, f"{FLAGS} --erasure-map map")
    assert ran.out == DATA and (ran.lines[1]["erasures"], ran.lines[1]["errors"]) == (32, 0)


def test_a_marker_by_chance_in_long_noise_is_no_frame():
    codec = agc.codec("ccsds", layout="0x1acffc1d,word", mask="ccsds")
    noise = bytearray(random_bytes(259 * 4000))
    noise[900_001:900_005] = bytes.fromhex("1acffc1d")
    noise[-259 * 300 : -259 * 300 + 4] = bytes.fromhex("1acffc1e")  # in step with the frame, but far from it
    result = codec.decode(b"x" + noise + codec.encode(bytes(range(223))))
    assert (result.data, result.ok.tolist()) == (bytes(range(223)), [True])


def test_lone_damaged_markers_cost_no_frame_but_a_dropout_does():
    codec = agc.codec("dvb", layout="0x1acffc1d,word")
    data = random_bytes(188 * 60)
    frames = np.frombuffer(codec.encode(data), np.uint8).reshape(60, -1).copy()
    frames[[5, 20], :4] = 0
    frames[35] = 0
    result = codec.decode(frames)
    assert np.flatnonzero(~result.ok).tolist() == [35]
    assert result.data == data[: 188 * 35] + bytes(188) + data[188 * 36 :]
