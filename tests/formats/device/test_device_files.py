"""What a device file can say, and what is refused."""

import binascii
import json
import re
import zlib

import numpy as np
import pytest
from helpers import ROOT, random_bytes

import agc
from agc.formats.device.description import DeviceText, built_in_names, built_in_text

SMALL = """code = "rs:n=20,k=12,field=256"
size = 24
{top}
[[words]]
data = {{ start = 2, length = 12 }}
parity = {{ start = 16, length = 8 }}
{words}
"""


def device(text, **options):
    return agc.codec(device=DeviceText(text, "my.toml"), **options)


def small(top="", words="", **options):
    return device(SMALL.format(top=top, words=words), **options)


def parity(name, data):
    code = agc.code(name)
    return agc.codec(name).encode(data.rjust(code.k, b"\0"))[code.k :]


def test_a_layout_is_a_short_spelling():
    data = random_bytes(3 * 2048)
    by_flags = agc.codec("bch:n=4200,t=8", layout="4data,12skip,4parity", mask="erased")
    assert agc.codec(device=ROOT / "examples/devices/linux.toml").encode(data) == by_flags.encode(data)


def test_a_first_sector_that_is_longer():
    codec = device("""code = "bch:n=4280,t=8"\nsize = 1060\nerased = true\nmask = "erased"
        words = [{ data = { start = 0, length = 522 }, parity = { start = 1034, length = 13 } },
                 { data = { start = 522, length = 512 }, parity = { start = 1047, length = 13 } }]""")
    data = random_bytes(1034)
    first, second = (agc.codec(f"bch:n={n},t=8", mask="erased") for n in (4280, 4200))
    assert codec.encode(data) == data + first.encode(data[:522])[522:] + second.encode(data[522:])[512:]
    assert codec.encode(b"\xff" * 1034) == b"\xff" * 1060


def test_interleaved_rows_of_two_lengths_whose_parity_stands_row_by_row():
    codec = device("""code = "ccsds"\nsize = 764
        [[words]]\ncount = 2
        data = { start = 0, length = 223, stride = 3, step = 1 }\nparity = { start = 668, length = 32, step = 32 }
        [[words]]
        data = { start = 2, length = 222, stride = 3 }\nparity = { start = 732, length = 32 }""")
    data = random_bytes(668)
    frame = data + b"".join(parity("ccsds", data[row::3]) for row in range(3))
    assert codec.encode(data) == frame
    assert codec.decode(frame[:100] + bytes(48) + frame[148:]).data == data


def test_pn9_is_the_whitening_of_the_data_sheets():
    frame = small('scrambler = { sequence = "pn9", start = 2 }').encode(bytes(12))
    assert frame[:14].hex() == "ffff" + "ffe11d9aed853324ea7ad239"


@pytest.mark.parametrize(
    ("keys", "size", "expected"),
    [
        ("poly = 0x1021, init = 0xffff", 2, lambda data: binascii.crc_hqx(data, 0xFFFF).to_bytes(2)),
        ("poly = 0x1021, init = 0x1d0f, xorout = 1, low_byte_first = true", 2,
         lambda data: (binascii.crc_hqx(data, 0x1D0F) ^ 1).to_bytes(2, "little")),
        ("poly = 0x04c11db7, init = 0xffffffff, xorout = 0xffffffff, reflected = true", 4,
         lambda data: zlib.crc32(data).to_bytes(4, "little")),
    ],
)  # fmt: skip
@pytest.mark.parametrize("sent", ["", "sent_lsb_first = true\nscrambler.sequence = '12f3a7'"])
def test_crcs_agree_with_the_standard_library(keys, size, expected, sent):
    places = f"covers = {{ start = 2, length = {12 - size} }}, value = {{ start = {14 - size}, length = {size} }}"
    codec = small(f"crc = {{ {places}, {keys} }}\n{sent}")
    data = random_bytes(12 - size)
    frame = np.frombuffer(codec.encode(data), np.uint8)
    if sent:
        frame = np.packbits(np.unpackbits(frame), bitorder="little") ^ np.frombuffer(b"\x12\xf3\xa7" * 8, np.uint8)
    assert frame[2:14].tobytes() == data + expected(data)
    assert frame[16:].tobytes() == parity("rs:n=20,k=12,field=256", data + expected(data))
    assert codec.decode(codec.encode(data)).data == data
    assert not codec.decode(small(sent).encode(random_bytes(12))).ok.any()  # a codeword with the wrong CRC


def test_a_correction_among_unstored_zeros_is_a_failure():
    text = SMALL.format(top="", words="").replace("start = 2, length = 12", "start = 3, length = 11")
    frame = small().encode(b"\x07" + random_bytes(11))
    result = device(text, emit="codeword").decode(frame)
    assert result.data == frame and not result.ok.any()


def test_words_that_fill_little_of_the_frame_get_a_warning():
    with pytest.warns(agc.AgcWarning, match="only 20 of 96 bytes; check their count"):
        device(SMALL.format(top="", words="").replace("size = 24", "size = 96"))


@pytest.mark.filterwarnings("ignore::agc.AgcWarning")
@pytest.mark.parametrize("seed", range(24))
def test_random_slices_hold_the_bits_that_they_name(seed):
    rng = np.random.default_rng(seed)
    lsb, nibbles, reverse, sent = rng.integers(0, 2, 4).tolist()
    start, run, gap, parity_start = (int(rng.integers(*ends)) for ends in ((0, 20), (1, 9), (0, 3), (200, 230)))
    if seed % 2:
        start, run, gap, parity_start = start & ~7, 8, 8 * (gap % 2), parity_start & ~7
    flags = zip(("lsb_first", "swap_nibbles", "reverse", "sent_lsb_first"), (lsb, nibbles, reverse, sent))
    text = "".join(f"{key} = {json.dumps(bool(value))}\n" for key, value in flags)
    text += f"""code = "bch:n=63,k=51"\nsize = 32\n[[words]]
        data = {{ start = "{start} bits", length = 6, run = "{run} bits", stride = "{run + gap} bits" }}
        parity = {{ start = {parity_start / 8}, length = 1.5 }}"""
    data = random_bytes(6, seed)
    frame = device(text).encode(data)
    bits = np.unpackbits(np.frombuffer(frame, np.uint8))
    flip = 7 * lsb ^ 4 * nibbles ^ 7 * sent
    data_places = (start + np.arange(48) // run * (run + gap) + np.arange(48) % run) ^ flip
    checks = bits[(parity_start + np.arange(12)) ^ flip]
    order = slice(None, None, -1 if reverse else 1)
    message = np.r_[0, 0, 0, bits[data_places][order]]
    assert np.asarray(agc.code("bch:n=63,k=51").encode(message)).tolist() == [*message, *checks[order]]
    bits[rng.choice(data_places, 2, replace=False)] ^= 1
    result = device(text).decode(np.packbits(bits))
    assert (result.data, result.errors.tolist()) == (data, [2])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("size = 24", "sise = 24", "unknown key 'sise'; did you mean 'size'"),
        ("size = 24", "", "size: it is missing"),
        ("size = 24", "size = 1_000_000_000_000", "size: it is out of range"),
        ("size = 24", "size = true", "size: it must be a whole number"),
        ("size = 24", "size = 20", "words.parity: it reaches byte 23"),
        ("size = 24", "size =", "not TOML .*line 2"),
        ("size = 24", "size = " + "[" * 5000, "not TOML"),
        ("n=20", "n=2000", "code: n=2000 is too long"),
        ("length = 8", "length = 7", "words.parity: it has 7 bytes, but that of .* has 8"),
        ("length = 12", "length = 13", "words.data: it has 104 bits"),
        ("length = 12", "lenght = 12", "unknown key 'words.data.lenght'"),
        ("length = 12", "length = nan", "words.data.length: it must count bytes or bits"),
        ("length = 12", "length = 1.3", "words.data.length: it must count bytes or bits"),
        ("start = 16", "start = 10", "words: byte 10 is used twice"),
        ("length = 8 }", "length = 8 }\ncount = 100000", "words.data: the frames and slices have over"),
        ("length = 8 }", "length = 8 }\nerased = true", "words.erased: it does not belong in this table"),
        ("size = 24", "size = 24\npayload = { start = 0, length = 4 }", "payload: byte 0 is not among the data"),
        ("size = 24", "size = 24\npackets = true", "marker: packets are found by their marker"),
        ("size = 24", "size = 24\nmarker = 'xyz'", "marker: give two hex digits a byte"),
        ("size = 24", "size = 24\nmarker = 'aa'\nmarker_start = 17", "marker: byte 17 is parity"),
        ("size = 24", "size = 24\nmask = 'ccsds'", "mask: .*write scrambler"),
        ("size = 24", "size = 24\nlength = { field = { start = 0, length = 1 }, plus = 0 }", "add packets = true"),
    ],
)
def test_a_mistake_gets_one_line_that_names_the_key(old, new, message):
    with pytest.raises(agc.AgcError, match=f"^my.toml: .*{message}") as caught:
        device(SMALL.format(top="", words="").replace(old, new))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(("encoding", "ending"), [("utf-16", "\r\n"), ("utf-8-sig", "\r"), ("cp1252", "\n")])
def test_a_file_is_read_as_editors_save_it(encoding, ending, tmp_path):
    path = tmp_path / "saved.toml"
    path.write_text("# Größe\n" + built_in_text("dvb-ts").text, encoding, newline=ending)
    packet = b"G" + bytes(range(187))
    assert agc.codec(device=path).encode(packet) == agc.codec("dvb").encode(packet)


@pytest.mark.filterwarnings("ignore::agc.AgcWarning")
@pytest.mark.parametrize("name", built_in_names())
def test_a_file_with_any_value_changed_works_or_is_refused(name):
    rng = np.random.default_rng(0)
    text = built_in_text(name).text
    values = list(re.finditer(r'(?<== )(?:"[^"\n]+"|\w+)', text))
    others = ["0", "1", "2", "7", "-1", "300", "0.5", "inf", "1e30", "true", '""', '"3 bits"', "[]", "{}", "[1]"]
    for _ in range(60):
        value = values[rng.integers(len(values))]
        try:
            codec = device(text[: value.start()] + rng.choice(others) + text[value.end() :])
            data = b"\x47" * codec.words.first_format.payload_size * 8
            result = codec.decode(codec.encode(data))
        except agc.AgcError as error:
            assert "\n" not in str(error)
        else:
            assert result.data == data


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("decode --device rs41 -c dvb", "--device names the code"),
        ("decode --device rs41 --mask ccsds", "names its own code, layout and mask"),
        ("decode --device rs41 --hex", "xxd"),
        ("decode --device rs41 --emit list", "for bare words"),
        ("decode --device nothing.toml", "nothing.toml: No such file"),
        ("decode --device .", "directory"),
        ("decode --device ax10", "did you mean 'ax100'"),
        ("decode --line nrzi", "add --device, or --raw"),
        ("decode --device rs41 --bits bytes", "byte 0 is 2, not 0 or 1"),
        ("encode --device rs41", "a frame takes 264 bytes, but the input has 188"),
        ("encode --device dvb-ts", "must hold the marker"),
        (f"decode --device {ROOT}/examples/devices/linux.toml", "ends 188 bytes into a frame of 2112"),
    ],
)
def test_wrong_uses_are_refused(cli, line, message):
    assert cli(line, stdin=b"\2" * 188).refused(message)
