"""--pack, --lsb-first, --reverse, --mask and --layout, against a model that works on strings of bits."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import random_bytes, random_words

from agc.codes import registry
from agc.formats.raw.packing import Packing

# The start and the end of one period, as tables of CCSDS 131.0-B's sequence in other decoders have them.
RANDOMISER_START = "ff480ec09a0d70bc8e2c93ada7b746ce5a977dcc32a2bf3e0a10f18894cdeab1"
RANDOMISER_END = "66f558"
NAND = "-c bch:n=4200,t=8 --raw --layout 4data,12skip,4parity"
POCSAG = "-c bch:n=31,k=21 --raw --pack --hex"
DMR = "-c rs:n=12,k=9,field=256 --raw"


def spelt(symbols, bits, is_lsb_first=False):
    text = "".join(format(symbol, f"0{bits}b") for symbol in symbols)
    octets = [text[start : start + 8].ljust(8, "0") for start in range(0, len(text), 8)]
    return bytes(int(octet[::-1] if is_lsb_first else octet, 2) for octet in octets)


def xor(first, second):
    return bytes(a ^ b for a, b in zip(first, second, strict=True))


def lines_of(report):
    return [json.loads(line) for line in Path(report).read_text().splitlines()]


@pytest.mark.parametrize("bits", range(1, 17))
def test_symbols_of_every_width(bits):
    rng = np.random.default_rng(bits)
    for length in (1, 7, 8, 9, 58):
        symbols = rng.integers(0, 1 << bits, (3, length), np.uint8 if bits <= 8 else np.uint16)
        data = Packing(length, bits).bytes_of(symbols)
        assert [row.tobytes() for row in data] == [spelt(row, bits) for row in symbols]
        assert (Packing(length, bits).symbols_of(data) == symbols).all()


@pytest.mark.parametrize(
    ("name", "bits", "pack", "encoder"),
    [
        ("rs:n=40,k=24,field=256,interleave=2", 8, "", "systematic"),
        ("rs:n=21,k=12,field=64", 6, "--pack", "systematic"),
        ("rs:n=13,k=8,field=1024", 10, "--pack", "systematic"),
        ("rs:n=13,k=8,field=1024", 16, "", "systematic"),
        ("bch:n=63,k=24", 1, "", "systematic"),
        ("hermitian:q=4,k=44", 4, "--pack", "systematic"),  # its message is not at the front
        ("hermitian:q=4,k=44", 8, "", "evaluation"),
    ],
)
def test_options_combine(cli, name, bits, pack, encoder):
    code = registry.code(name)
    words = random_words(code, 4, np.random.default_rng(0))
    messages = code.messages_of(words, encoder)
    is_data = np.isin(np.arange(code.n), code.systematic.information)
    mask = random_bytes(6)
    for is_lsb_first, step, layout in itertools.product((False, True), (1, -1), ("", "2word", "parity,2data,parity")):
        stored = [
            xor(row, mask.rjust(len(row), b"\0")) for row in (spelt(w[::step], bits, is_lsb_first) for w in words)
        ]
        if "data" in layout:
            texts = ["".join(format(byte, "08b")[:: -1 if is_lsb_first else 1] for byte in row) for row in stored]
            in_data = [*is_data[::step].repeat(bits), *[False] * 7]
            data, parity = (
                [spelt([int(b) for b, d in zip(text, in_data) if d == wanted], 1, is_lsb_first) for text in texts]
                for wanted in (True, False)
            )
            stored = [parity[0] + data[0], data[1] + parity[1], parity[2] + data[2], data[3] + parity[3]]
        front = b"\xff\xff\x1a\xcf" if layout else b""
        frames = b"".join([front, *stored[:2], front, *stored[2:]])
        plain = b"".join(spelt(message[::step], bits, is_lsb_first) for message in messages)
        flags = (
            f"-c {name} --raw {pack} --mask {mask.hex()}" + " --lsb-first" * is_lsb_first + " --reverse" * (step < 0)
        )
        flags += f" --layout 2skip,0x1acf,{layout}" * bool(layout)

        assert cli(f"encode {flags} --encoder {encoder}", stdin=plain).out == frames, flags
        damaged = cli(f"corrupt {flags} --errors 2 --seed 1", stdin=frames).out
        ran = cli(f"decode {flags} --encoder {encoder} -f --report report", stdin=damaged)
        assert (ran.status, ran.out) == (0, plain), flags
        assert cli(f"decode {flags} --emit error", stdin=damaged).out == xor(damaged, frames), flags
        reported = {offset for line in lines_of("report") for offset in line["error_offsets"]}
        changed = {offset for offset, byte in enumerate(xor(damaged, frames)) if byte}
        assert reported == changed if bits in (1, 4, 8) else all({at, at + 1} & changed for at in reported), flags


def test_randomiser_is_the_published_sequence_and_restarts_with_each_word(cli):
    words = cli("encode -c ccsds:interleave=2 --raw --mask ccsds", stdin=bytes(2 * 446 + 10)).out
    assert words[:255].hex().startswith(RANDOMISER_START) and words[:255].hex().endswith(RANDOMISER_END)
    assert words == (words[:255] * 5)[: 2 * 510 + 74]


@pytest.mark.parametrize("flags", [NAND, "-c dvb --raw --reverse", "-c rs:n=20,k=12,field=64 --raw --pack --lsb-first"])
def test_erased_flash_is_valid(cli, flags):
    size = 2048 if flags == NAND else 9 * 30  # the last DVB word is shortened
    erased = cli(f"encode {flags} --mask erased", stdin=b"\xff" * size).out
    assert set(erased) == {0xFF} and len(erased) > size
    assert cli(f"decode {flags} --mask erased", stdin=b"\xfe" + erased[1:]).out == b"\xff" * size


@pytest.mark.parametrize("flags", ["--reverse", "--mask 0102 --lsb-first", "--mask ccsds --reverse"])
def test_shortened_last_word(cli, flags):
    data = random_bytes(200)
    words = cli(f"encode -c dvb --raw {flags}", stdin=data).out
    damaged = cli(f"corrupt -c dvb --raw {flags} --errors 4 --erasures 8 --erasure-map map", stdin=words).out
    assert len(damaged) == 200 + 2 * 16
    assert cli(f"decode -c dvb --raw {flags} --erasure-map map", stdin=damaged).out == data


def test_shortened_last_word_of_packed_symbols(cli):
    message = spelt([1, 2, 1023], 10)
    word = cli("encode -c kp4 --raw --pack", stdin=message).out
    assert len(word) == 42 and cli("decode -c kp4 --raw --pack", stdin=word).out == message


def test_skipped_bytes_are_kept_and_the_report_counts_in_the_file(cli):
    page = bytearray(cli(f"encode {NAND}", stdin=random_bytes(2048)).out)
    page[2048:2060] = b"spare area.."
    damaged = bytearray(page)
    damaged[600] ^= 0x40
    damaged[2060 + 13] ^= 0x80
    assert cli(f"decode {NAND} --emit codeword --report report", stdin=bytes(damaged)).out == page
    second = lines_of("report")[1]
    assert (second["offset"], second["positions"], second["error_offsets"]) == (512, [88 * 8 + 1, 4096], [600, 2073])
    assert cli(f"corrupt {NAND} --errors 8", stdin=bytes(page)).out[2048:2060] == b"spare area.."


def test_erasure_map_and_positions_count_in_the_file(cli):
    flags = f"{DMR} --reverse --layout 5skip,parity,data"
    frame = bytearray(cli(f"encode {flags}", stdin=b"nine byte").out)
    frame[5] ^= 1
    frame[9] ^= 1
    Path("map").write_text("0 6\n")
    assert cli(f"decode {flags} --erasure-map map --report report", stdin=bytes(frame)).out == b"nine byte"
    (line,) = lines_of("report")
    assert (line["erasures"], line["offset"], line["positions"], line["error_offsets"]) == (1, 5, [4], [9])


@pytest.mark.parametrize(
    "typed", ["7A89C196", "0x7a89c196", "7a 89 c1 96", "7A89 C196", "0x7A,0x89,0xC1,0x96", "7a8?c196", "7a89c1?7 # ?"]
)
def test_packed_lines_as_people_type_them(cli, typed):
    assert cli(f"decode {POCSAG}", stdin=typed).text == "7a89c0\n"


def test_lines(cli):
    assert cli(f"encode {POCSAG}", stdin="7A89C0").text == "7a89c196\n"
    assert cli(f"decode {POCSAG}", stdin="7a89????").text == "??????\n"
    small = "-c rs:n=7,k=3 --raw --hex --reverse --mask 0107"
    assert cli(f"encode {small}", stdin="3 7 2").text == "6 7 6 3 3 6 5\n"
    assert cli(f"decode {small}", stdin="? 7 6 3 0 6 5").text == "3 7 2\n"
    framed = "-c rs:n=7,k=3 --raw --dec --layout 0x10,2data,2parity"
    assert cli(f"encode {framed}", stdin="2 7 3\n0 0 0\n").text == "16 2 7 3 0 0 0 3 6 7 6 0 0 0 0\n"
    assert cli(f"decode {framed}", stdin="16 2 ? 3 0 0 0 3 6 7 6 0 0 0 1\n").text == "2 7 3\n0 0 0\n"
    nibbles = "-c rs:n=15,k=11 --raw --hex --pack"
    damaged = cli(f"corrupt {nibbles} --erasures 4", stdin=cli(f"encode {nibbles}", stdin="123456789ab0").out).text
    assert damaged.count("?") == 4 and cli(f"decode {nibbles}", stdin=damaged).text == "123456789ab0\n"


def test_frames_span_the_parts_of_a_long_input(cli, monkeypatch):
    monkeypatch.setattr("agc.codes.families.cyclic.AlternantCode.symbols_per_part", 100)
    flags = f"{DMR} --layout 3data,skip,3parity --mask ccsds"
    data = random_bytes(27 * 20)
    assert cli(f"decode {flags}", stdin=cli(f"encode {flags}", stdin=data).out).out == data


@pytest.mark.parametrize(
    ("line", "stdin", "words"),
    [
        ("encode --pack", b"", ["--raw"]),
        (f"encode {DMR} --mask 969", b"", ["two hex digits", "erased"]),
        (f"encode {DMR} --mask {'96' * 13}", b"", ["13 bytes", "has 12"]),
        (f"encode {DMR} --layout 1acffc1d,word", b"", ["not a piece", "0x1acffc1d"]),
        (f"encode {DMR} --layout 0x1ac,word", b"", ["whole bytes"]),
        (f"encode {DMR} --layout 0word", b"", ["0 times"]),
        (f"encode {DMR} --layout 999999999word", b"", ["keep it to"]),
        (f"decode {DMR} --layout 0x1acf,99999word", b"", ["not searched for", "skip"]),
        (f"encode {DMR} --layout data,word,parity", b"", ["between"]),
        (f"encode {DMR} --layout word,data,parity --reverse", b"", ["not both"]),
        (f"decode {DMR} --layout 4data,2skip,3parity", b"", ["9 and 3 bytes", "4parity", "50 bytes"]),
        (f"decode {DMR} --layout 4skip", b"", ["0 data"]),
        (f"decode {POCSAG} --layout data,parity", b"", ["21 bits", "4 bytes", "16 or 24"]),
        (f"encode {NAND}", bytes(2560), ["4 messages", "2048 or 4096"]),
        (f"encode {NAND}", bytes(100), ["has 100", "2048"]),
        (f"decode {NAND}", bytes(2176 * 7), ["2112 bytes", "frames of 2176 bytes"]),
        ("encode -c rs:n=7,k=3 --raw --hex --mask ccsds", b"", ["GF(8)", "--pack"]),
        ("encode -c rs:n=7,k=3 --raw --pack", b"\1", ["1 of its 2 bytes"]),
        (f"encode {POCSAG}", "7a89c1", ["bits set after its first 21"]),
        (f"encode {POCSAG}", "7a89?0", ["erasure"]),
        (f"decode {POCSAG}", "A89C196", ["7 hex digits", "4 bytes"]),
        (f"decode {POCSAG}", "7a8 9c196", ["inside a byte"]),
        (f"decode {POCSAG}", "7a89c19o", ["'o'"]),
        (f"decode {POCSAG}", "7a 89 c1 196", ["not a byte"]),
        ("decode -c bch:n=31,k=21 --raw --hex", "7a89c196", ["--pack"]),
        (f"corrupt {POCSAG} --erasures 1", "", ["several symbols"]),
        (f"corrupt {DMR} --layout 0x1acf,word --errors 1", bytes(28), ["lack their marker"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_does_not_fit_gets_one_line(cli, line, stdin, words):
    ran = cli(line, stdin=stdin)
    assert ran.refused(*words), ran.err


def test_newer_ccsds_randomiser(cli):
    """The word of zeros is stored as the mask itself. This one is longer than the period."""
    flags = "-c rs:n=9000,k=8996,field=65536 --raw --mask ccsds17"
    stored = cli(f"encode {flags}", stdin=bytes(2 * 8996)).out
    assert stored.startswith(bytes.fromhex("1c71b91ba9"))
    bits = np.unpackbits(np.frombuffer(stored, np.uint8))
    assert (bits[17:] == bits[14:-3] ^ bits[:-17]).all()
    assert cli(f"decode {flags}", stdin=stored).out == bytes(2 * 8996)


def test_an_erased_half_of_a_byte_follows_the_bit_order(cli):
    """The four erasures use up all the parity, so the other half of a byte must not be erased in their place."""
    flags = "-c rs:n=15,k=11 --raw --hex --pack --lsb-first"
    word = cli(f"encode {flags}", stdin="123456789a0b").text
    received = "".join(f"?{digit}" for digit in word[1:8:2]) + word[8:]
    assert cli(f"decode {flags}", stdin=received).text == "123456789a0b\n"
