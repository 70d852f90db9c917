"""agc identify. The words come from published vectors, from galois, or from the schoolbook encoder here."""

import io
import json
import random
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import random_bytes, vectors

import agc
from agc.codes import registry
from agc.identification import presets
from agc.kernels.galois_import import import_galois

# Of GF(2^m). 0x11b and 0x1009 are not primitive, and have the primitive element 3.
POLYNOMIALS = {4: (0x19, 2), 6: (0x6D, 2), 8: (0x11B, 3), 10: (0x481, 2), 12: (0x1009, 3), 16: (0x1002D, 2)}
NAND = 0x115F914E07B0C138741C5C4FB23  # the generator of Linux's BCH code for 512 bytes and 8 errors
RANDOMISER = bytes.fromhex("ff480ec09a0d70bc8e2c93ada7b746ce5a977dcc")  # as CCSDS 131.0-B prints it


def times(left, right, polynomial):
    product = 0
    for bit in f"{right:b}":
        product = min(product << 1, product << 1 ^ polynomial) ^ left * (bit == "1")
    return product


def power(base, exponent, polynomial):
    result = 1
    for bit in f"{exponent:b}":
        result = times(times(result, result, polynomial), base if bit == "1" else 1, polynomial)
    return result


def rs_word(message, checks, polynomial=0x11D, b=2, first_root=0):
    generator = [1]
    for exponent in range(first_root, first_root + checks):
        root = power(b, exponent, polynomial)
        generator = [high ^ times(low, root, polynomial) for high, low in zip([*generator, 0], [0, *generator])]
    parity = [0] * checks
    for symbol in message:
        feedback = symbol ^ parity[0]
        parity = [kept ^ times(term, feedback, polynomial) for kept, term in zip([*parity[1:], 0], generator[1:])]
    return [*message, *parity]


def bch_word(message, generator):
    remainder = int("".join(map(str, message)), 2) << generator.bit_length() - 1
    while remainder.bit_length() >= generator.bit_length():
        remainder ^= generator << remainder.bit_length() - generator.bit_length()
    return [*message, *map(int, f"{remainder:0{generator.bit_length() - 1}b}")]


def as_bytes(symbols, bits=8, is_lsb_first=False):
    spelt = [int(bit) for symbol in symbols for bit in f"{symbol:0{bits}b}"]
    return np.packbits(spelt, bitorder="little" if is_lsb_first else "big").tobytes()


def xor(word, mask):
    return bytes(left ^ right for left, right in zip(word, mask.rjust(len(word), b"\0"), strict=True))


def messages(length, values=256, count=6, seed=0):
    return np.random.default_rng(seed).integers(0, values, (count, length)).tolist()


def rs_words(length=20, checks=6, count=6):
    return [bytes(rs_word(message, checks)) for message in messages(length, count=count)]


def identified(cli, words, *options):
    """The answers for binary words, or for lines of text."""
    if isinstance(words[0], bytes):
        ran = cli(f"identify --json --length {len(words[0])}", stdin=b"".join(words))
    else:
        ran = cli("identify --json", *options, stdin="\n".join(words))
    assert ran.status == (0 if ran.out else 1), ran.err
    return [json.loads(line) for line in ran.text.splitlines()]


def named(answer):
    return " ".join([answer["code"], *answer["flags"]])


def decoded(cli, answer, words):
    return cli("decode --raw -c", answer["code"], *answer["flags"], stdin=b"".join(words)).out


# Published words.

BEYOND_THE_SEARCH = ("shorten=", "puncture=", "skip")
TOO_SHORT_FOR_ONE_WORD = 100  # bits
FRAMES = [row for row in vectors("frames.jsonl") if not any(key in named(row) for key in BEYOND_THE_SEARCH)]


@pytest.mark.parametrize("row", FRAMES, ids=named)
def test_frames_of_devices(cli, row):
    """One word is enough for the long ones. The others get more from the encoder, which these vectors check."""
    word, message = bytes.fromhex(row["word"]), bytes.fromhex(row["message"])
    words = [word[start : start + 932] for start in range(0, len(word), 932)]  # only CCSDS has two frames
    if 8 * len(word) < TOO_SHORT_FOR_ONE_WORD or "0x11b" in row["code"]:
        for seed in range(5):
            other = random_bytes(len(message) - 1, seed) + message[-1:]  # the last byte may hold padding
            words.append(cli("encode --raw -c", row["code"], *row["flags"], stdin=other).out)
    best = identified(cli, words)[0]
    assert best["flags"] == row["flags"]
    assert decoded(cli, best, words).startswith(message)
    family = registry.code(row["code"]).family
    assert family in ("rs", "bch") or best["code"].startswith(family)


@pytest.mark.parametrize("row", vectors("standards.jsonl"), ids=lambda row: row["code"])
def test_one_line_of_a_standard(cli, row):
    answers = identified(cli, [" ".join(map(str, row["codeword"]))], "--dec")
    if row["code"] in ("rs:n=7,k=3", "bch:n=15,k=5"):  # noise would often meet their 12 and 10 bits of checks
        assert answers == []
    else:
        assert row["code"] in (answers[0]["code"], *answers[0]["other_names"])
        assert answers[0]["flags"] == []


def test_nand_sectors_with_the_mask_of_an_erased_page(cli):
    mask = bytes.fromhex("ef512e09ed939ac29779e524b5")
    words = [xor(as_bytes(bch_word(message, NAND), 1), mask) for message in messages(4096, 2)]
    assert named(identified(cli, [b"\xff" * 525] * 20 + words)[0]) == "bch:n=4200,k=4096 --mask erased"


def test_words_of_galois(cli):
    """Its field has a polynomial that no other test uses, so that it alone goes without galois's slow compiler."""
    galois = import_galois()
    field = galois.GF(32, irreducible_poly=0x3B, primitive_element=2, verify=False, compile="python-calculate")
    checks = field(2) ** np.outer(np.arange(5, 15), np.arange(31)[::-1])
    words = field(messages(21, 32)) @ checks.null_space()
    lines = [" ".join(f"{symbol:02x}" for symbol in word) for word in words.tolist()]
    assert named(identified(cli, lines)[0]) == "rs:n=31,k=21,poly=0x3b,fcr=5"


def test_every_preset_is_known():
    others = {"rs", "bch", "goppa", "justesen", "hermitian"}
    curves = {name for name, target in registry.BUILT_IN.items() if target.startswith("agc.curves")}
    assert set(presets.FAMILIES) == set(registry.BUILT_IN) - others - curves


# Conventions.


@pytest.mark.parametrize("seed", range(len(POLYNOMIALS)))
def test_random_reed_solomon_conventions(cli, seed):
    rng = random.Random(seed)
    width, (polynomial, a) = list(POLYNOMIALS.items())[seed]
    k, checks, depth = rng.randint(6, 9), rng.randint(5, 6), rng.randint(1, 3)
    b, first_root = power(a, rng.choice([1, 2, 11, 19]), polynomial), rng.randrange(15)
    bits = rng.choice([width, -(-width // 8) * 8])
    order, is_lsb_first, marker = rng.choice([1, -1]), rng.random() < 0.5, rng.choice([b"", b"\xeb\x90"])
    mask = rng.choice([0, 5])
    data, words = b"", []
    for message in messages(k * depth, 1 << width, seed=seed):
        rows = [rs_word(message[row::depth], checks, polynomial, b, first_root) for row in range(depth)]
        symbols = [symbol for column in zip(*rows) for symbol in column]
        symbols[-1] ^= mask
        words.append(marker + as_bytes(symbols[::order], bits, is_lsb_first))
        data += as_bytes(message[::order], bits, is_lsb_first)
    answers = identified(cli, words)
    assert data in [decoded(cli, answer, words) for answer in answers]
    assert len(answers) <= 3


@pytest.mark.parametrize(
    ("generator", "k", "is_extended", "is_lsb_first", "expected"),
    [
        (0x1539, 40, False, True, "bch:n=52,k=40 --lsb-first"),
        (0x1539 ^ 0x1539 << 1, 48, False, False, "bch:n=61,k=48,fcr=0"),
        (0x1539, 48, True, False, "bch:n=60,k=48,extend=1"),
        (0xAE3, 12, True, False, "golay:extend=1"),
    ],
)
def test_binary_conventions(cli, generator, k, is_extended, is_lsb_first, expected):
    words = [bch_word(message, generator) for message in messages(k, 2, count=8)]
    words = [as_bytes(word + [sum(word) % 2] * is_extended, 1, is_lsb_first) for word in words]
    assert named(identified(cli, words)[0]) == expected


@pytest.mark.parametrize(("name", "sequence"), [("ccsds", RANDOMISER), ("ccsds17", bytes.fromhex("1c71b91ba9"))])
def test_ccsds_randomiser_after_a_marker(cli, name, sequence):
    words = [b"\x1a\xcf\xfc\x1d" + xor(word, sequence) for word in rs_words(len(sequence) - 3, 3)]
    assert identified(cli, words)[0]["flags"] == ["--mask", name, "--layout", "0x1acffc1d,word"]


def test_constant_header_that_the_checks_cover_is_no_marker(cli):
    words = [b"\xeb\x90" + bytes(rs_word([0x47, 0x11, *message], 6)) for message in messages(12)]
    assert list(map(named, identified(cli, words))) == ["reedsolo:n=20,k=14 --layout 0xeb90,word"]


def test_plain_data_shows_which_end_holds_the_parity(cli):
    """These roots are their own inverses, so the checks are the same from either end."""
    texts = [f"{number} readings, all well; ".encode() * 3 for number in range(1001, 9999, 1567)]
    words = [bytes(rs_word(text[::-1], 16, first_root=120))[::-1] for text in texts]
    best, other = identified(cli, words)
    assert (best["flags"], other["flags"]) == (["--reverse"], [])
    assert decoded(cli, best, words) == b"".join(texts)


@pytest.mark.parametrize(
    ("marker", "mask", "spare", "flags"),
    [
        (b"", b"", b"\xff\xff", "--layout word,2skip"),
        (b"", b"", bytes(3), "--layout word,3skip"),  # with these, the words are those of a longer code
        (b"", b"\x96\x96", b"\x5a", "--mask 9696 --layout word,skip"),
        (b"\xeb\x90", b"", b"\xff" * 12, "--layout 0xeb90,word,12skip"),
    ],
)
def test_spare_bytes_after_the_word_are_skipped(cli, marker, mask, spare, flags):
    binary = [as_bytes(bch_word(message, 0x1539), 1) for message in messages(48, 2, count=9)]
    for words, name in ((rs_words(), "reedsolo:n=26,k=20"), (binary, "bch:n=60,k=48")):
        stored = [marker + xor(word, mask) + spare for word in words]
        assert named(identified(cli, stored)[0]) == f"{name} {flags}"


def test_nand_sectors_with_spare_bytes(cli):
    words = [as_bytes(bch_word(message, NAND), 1) + b"\xff\xff" for message in messages(4096, 2)]
    assert named(identified(cli, words)[0]) == "bch:n=4200,k=4096 --layout word,2skip"


# The whole input.


@pytest.mark.parametrize("form", ["pipe", "large file", "text"])
def test_answers_are_ranked_by_words_from_all_over_the_input(cli, form, monkeypatch):
    """The first words begin alike, but only until the counter in their header carries."""
    headers = [(0x3792A0 + 4 * number).to_bytes(3) for number in range(-40, 360)]
    words = [bytes(rs_word([*header, *rest], 6)) for header, rest in zip(headers, messages(9, count=400))]
    words = [xor(word, b"\x17\xfb") for word in words]
    if form == "large file":
        monkeypatch.setattr("agc.identification.samples._BINARY_READS", (40 * 18,))
        Path("dump").write_bytes(b"".join(words))
        answers = list(map(json.loads, cli("identify --json --length 18 dump").text.splitlines()))
    else:
        answers = identified(cli, words if form == "pipe" else [word.hex() for word in words])
    assert answers and all(answer["overall"] == {"tried": 256, "decoded": 256} for answer in answers)
    assert all(word[1:12] in decoded(cli, answers[0], words) for word in (words[0], words[-1]))


def transport_packets(fillers):
    """The first so many packets of each twelve are alike but for their last bytes."""
    packets = messages(30, count=60)
    for number, packet in enumerate(packets):
        packet[0] = 0x47
        if number % 12 < fillers:
            packet[1:26] = [0x1F, *[0xFF] * 24]
    return b"".join(bytes(rs_word(packet, 8)) for packet in packets)


@pytest.mark.parametrize(("cut", "fillers"), [(1, 0), (5, 9), (17, 7), (17, 12), (26, 10)])
def test_input_that_starts_inside_a_word_gives_the_offset(cli, cut, fillers):
    Path("stream").write_bytes(transport_packets(fillers)[cut:])
    best = json.loads(cli("identify --json --length 38 stream").text.splitlines()[0])
    assert (named(best), best["offset"]) == ("reedsolo:n=38,k=30", 38 - cut)
    assert best["command"] == f"tail -c +{39 - cut} stream | agc decode --raw -c reedsolo:n=38,k=30"


def test_no_mask_is_invented_for_lines_that_start_inside_a_word(cli):
    stream = transport_packets(6)[17:-21]
    lines = [stream[start : start + 38].hex() for start in range(0, len(stream), 38)]
    assert identified(cli, lines) == []


# Evidence.


@pytest.mark.parametrize(("length", "count"), [(4, 6), (7, 1), (13, 2), (26, 6)])
def test_noise_fits_nothing(cli, length, count):
    ran = cli(f"identify --length {length}", stdin=random_bytes(length * count, length))
    assert (ran.status, ran.out) == (1, b"")
    assert ("6 or more" in ran.err) == (count < 6)


def test_regular_data_fits_nothing(cli):
    assert identified(cli, [f"{number}: all well".encode() for number in range(6)]) == []
    assert identified(cli, [random_bytes(5, seed) * 51 for seed in range(6)]) == []


def test_dependent_words_add_no_evidence(cli):
    first, second, third = rs_words(count=3)
    dependent = [first, bytes(len(first)), xor(first, second), bytes(times(symbol, 7, 0x11D) for symbol in first)]
    two, padded, three = (
        identified(cli, [first, second, *more])[0]["log10_chance"] for more in ([], dependent, [third])
    )
    assert two == padded
    assert two >= -2 * 48 * np.log10(2)  # no less than the chance for the one code alone
    assert three - two in (-14, -15)  # 48 bits


def test_weak_evidence_is_called_so(cli):
    assert re.search(r"Weak\..*More\s+clean\s+words", cli("identify", stdin=rs_words(9, 4)[0].hex()).text, re.DOTALL)


# Inputs.


def test_one_dirty_word(cli):
    wide = [as_bytes(rs_word(message, 4, 0x481), 16) for message in messages(10, 1024)]
    binary = [as_bytes(bch_word(message, 0x1539), 1) for message in messages(48, 2)]
    for words, name, counts in (
        (rs_words(), "reedsolo:n=26,k=20", {"clean": 5, "repaired": 1, "failed": 0}),
        (binary, "bch:n=60,k=48", {"clean": 5, "repaired": 1, "failed": 0}),
        (wide, "rs:n=14,k=10,field=1024,poly=0x481,fcr=0", {"clean": 5, "repaired": 0, "failed": 1}),  # no symbol
    ):
        words[0] = xor(words[0], b"\x80\0\0\0")
        best = identified(cli, words)[0]
        assert (named(best), best["words"]) == (name, counts)


def test_words_of_unequal_length(cli):
    lines = [bytes(rs_word(messages(length, seed=length)[0], 2)).hex() for length in range(10, 16)]
    assert identified(cli, lines)[0]["code"] == "reedsolo:n=17,k=15"
    assert "5 lines of another length" in cli("identify", stdin="\n".join(lines)).text


def test_only_the_start_of_a_large_file_is_read(cli):
    Path("dump").write_bytes(b"\xff" * 26 * 100_000 + b"".join(rs_words(count=32)) + random_bytes(5_000_000))
    assert "32 clean\nleft out    100000 blank words" in cli("identify dump --length 26").text


@pytest.mark.parametrize("separator", ["", ", 0x"])
def test_printed_command_decodes_the_lines(cli, separator):
    words = [as_bytes(bch_word(message, 0x1539), 1) for message in messages(48, 2)]
    lines = [separator.join(f"{byte:02X}" for byte in word) for word in words]
    Path("words.txt").write_text("# from the receiver\n" + "\n".join(lines), "utf-16")
    command = re.search("^agc (.*)", cli("identify words.txt").text, re.MULTILINE)[1]
    assert cli(command, "-o", "-").text.split() == [word[:6].hex() for word in words]


@pytest.mark.parametrize(
    ("options", "content", "words"),
    [
        ("", b"", ["no words"]),
        ("", random_bytes(500), ["not text", "--length"]),
        ("", b"12 34 5g", ["line 1", "'5g' is not hex"]),
        ("--dec", b"12 3a", ["leave out --dec"]),
        ("", b"1 2 12345", ["12345", "16 bits"]),
        ("", b"00000000: 7a89 c197  z...\n", ["dump", "--length"]),
        ("--length 4", b"7a89c197\n" * 3, ["is text", "leave out --length"]),
        ("--length 40", random_bytes(30), ["30 bytes"]),
        ("--length 99999", b"", ["too long"]),
        (".", b"", ["directory"]),
        ("--length 4 --dec", b"", ["give one"]),
    ],
    ids=range(11),
)
def test_bad_input(cli, options, content, words):
    assert cli(f"identify {options}", stdin=content).refused(*words)


# From Python.

FORMS = {
    "bytes objects": lambda words: agc.identify(words),
    "lists": lambda words: agc.identify(map(list, words)),
    "array": lambda words: agc.identify(np.array(list(map(list, words)))),
    "unequal lengths": lambda words: agc.identify([*words, words[0][1:]]),
    "lines": lambda words: agc.identify([word.hex() for word in words]),
    "text": lambda words: agc.identify("\n".join(word.hex(" ") for word in words)),
    "text file": lambda words: agc.identify(io.StringIO("\r\n".join(word.hex() for word in words))),
    "decimal": lambda words: agc.identify([" ".join(map(str, word)) for word in words], dec=True),
    "bytes": lambda words: agc.identify(b"".join(words), length=26),
    "binary file": lambda words: agc.identify(io.BytesIO(b"".join(words)), length=26),
}


@pytest.mark.parametrize("form", FORMS)
def test_python_takes_words_in_any_form(form):
    best = FORMS[form]([xor(word, b"\x96\x96") for word in rs_words()])[0]
    assert (best.code, best.flags, best.words["clean"]) == ("reedsolo:n=26,k=20", ["--mask", "9696"], 6)


def test_python_takes_bits_and_wide_symbols():
    bits = [bch_word(message, 0x1539) for message in messages(48, 2, count=8)]
    assert agc.identify(np.array(bits, bool))[0].code == "bch:n=60,k=48"
    wide = [rs_word(message, 4, 0x481) for message in messages(10, 1024)]
    assert agc.identify(wide)[0].code == "rs:n=14,k=10,field=1024,poly=0x481,fcr=0"


def test_python_gives_the_answers_of_the_command(cli):
    Path("stream").write_bytes(transport_packets(0)[1:])
    printed = list(map(json.loads, cli("identify --json --length 38 stream").text.splitlines()))
    answers = agc.identify(Path("stream"), length=38)
    assert printed and [{key: getattr(answer, key) for key in printed[0]} for answer in answers] == printed
    assert agc.identify([random_bytes(7)]) == []


def test_an_open_file_is_sampled_from_its_position_to_its_end(monkeypatch):
    monkeypatch.setattr("agc.identification.samples._BINARY_READS", (10 * 26, 40 * 26))
    file = io.BytesIO(b"header" + b"".join(rs_words(count=200)))
    file.seek(len(b"header"))
    best = agc.identify(file, length=26)[0]
    assert (best.words["clean"], best.overall) == (32, {"tried": 200, "decoded": 200})


def test_codec_of_an_answer_decodes_the_words():
    words = [b"\xeb\x90" + xor(word, b"\x96\x96") + b"\x5a" for word in rs_words()]
    result = agc.identify(words)[0].codec().decode(b"".join(words))
    assert all(result.ok) and result.data == b"".join(map(bytes, messages(20)))


@pytest.mark.parametrize(
    ("words", "options", "cause"),
    [
        ([], {}, "no words"),
        (None, {}, "NoneType holds no words"),
        ([1, 2, 3], {}, "row of integers"),
        ([[1, -2, 3]], {}, "row of integers"),
        ([[1.5, 2]], {}, "row of integers"),
        ([[1, [2]]], {}, "row of integers"),
        ([b"ab", "ab"], {}, "row of integers"),
        (random_bytes(500), {}, "not text"),
        ([b"abc"], {"length": 3}, "leave out length"),
        (b"abc", {"length": 0}, "from 1"),
        (b"abc", {"length": 3, "dec": True}, "one of them"),
    ],
    ids=range(11),
)
def test_bad_arguments_are_refused(words, options, cause):
    with pytest.raises(agc.AgcError, match=cause):
        agc.identify(words, **options)
