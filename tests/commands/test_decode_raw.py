"""agc decode --raw."""

import json
from pathlib import Path

import pytest
from commands.samples import DATA, RS, json_lines
from helpers import random_bytes


@pytest.mark.parametrize("form", ["", "--hex"])
def test_container_given_with_raw(cli, form):
    container = cli(f"encode {form}", stdin=DATA).out
    assert cli(f"decode -c ccsds --raw {form}", stdin=container).refused("container", "--raw")


def test_words_whose_messages_spell_a_container(cli, photo):
    words = cli("encode -c ccsds --raw photo.agc").out
    assert cli("decode -c ccsds --raw", stdin=words).out == photo.read_bytes()


@pytest.mark.parametrize("name", ["ccsds", "reedsolo", "ccsds:interleave=2", "bch:n=255,t=4,field=256"])
def test_short_last_message_gives_a_short_word(cli, name):
    info = json.loads(cli("params --json", name).out)
    n, k = info["n"], info["k"]
    for size in (0, 1, k - 1, k, k + 1):
        words = cli("encode --raw -c", name, stdin=DATA[:size]).out
        assert len(words) == size + -(-size // k) * (n - k)
        damaged = cli("corrupt --raw --errors 2 -c", name, stdin=words).out
        assert cli("decode --raw -c", name, stdin=damaged).out == DATA[:size]


def test_shortened_word_matches_reedsolo_and_admits_no_correction_outside(cli):
    assert cli("encode -c reedsolo --raw", stdin=b"hello world").out == b"hello world\xed%T\xc4\xfd\xfd\x89\xf3\xa8\xaa"
    one_off = cli("encode -c reedsolo --raw", stdin=b"\1hello world").out[1:]  # its error lies before the first byte
    ran = cli("decode -c reedsolo --raw", stdin=one_off)
    assert (ran.status, ran.out) == (1, b"hello world")


def test_raw_report_and_failed_word(cli):
    text = "2 7 3 3 6 7 6\n2 7 0 3 6 ? 6 # two faults\n? ? ? ? ? 7 6\n"
    ran = cli(f"decode {RS} --hex --report report", stdin=text)
    assert (ran.status, ran.text) == (1, "2 7 3\n2 7 3\n? ? ?\n")
    found = [(line["ok"], line["errors"], line["erasures"], line["positions"]) for line in json_lines("report")]
    assert found == [(True, 0, 0, []), (True, 1, 1, [2]), (False, 0, 5, [])]
    assert cli(f"decode {RS} --hex --emit codeword", stdin=text).text.splitlines()[1] == "2 7 3 3 6 7 6"
    assert cli(f"decode {RS} --dec --emit error", stdin="2 7 0 3 6 7 6").text == "0 0 3 0 0 0 0\n"


def test_list_decoder_reports_its_list_and_fails_on_a_tie(cli):
    ran = cli(
        "decode -c rs:n=6,k=1,field=7,fcr=0 --raw --dec --decoder list --radius 3 --report report", stdin="0 0 0 0 0 0"
    )
    assert json_lines("report")[0]["list"] == [[0] * 6]
    word = cli("encode -c rs:n=6,k=1,field=7 --raw --dec", stdin="1").text.split()
    ran = cli(
        "decode -c rs:n=6,k=1,field=7 --raw --dec --decoder list --radius 3 -f --report report",
        stdin=" ".join([*word[:3], "0 0 0"]),
    )
    assert (ran.status, ran.text, len(json_lines("report")[0]["list"])) == (1, "?\n", 2)


def test_erasure_maps(cli):
    words = cli("encode -c ccsds --raw", stdin=DATA[:500]).out
    damaged = cli("corrupt -c ccsds --raw --erasures 32 --erasure-map map", stdin=words).out
    assert cli("decode -c ccsds --raw", stdin=damaged).status == 1
    assert cli("decode -c ccsds --raw --erasure-map map", stdin=damaged).out == DATA[:500]
    Path("rescue").write_text(
        """# Mapfile. Created by GNU ddrescue version 1.27
        # current_pos  current_status  current_pass
        0x00000100     +               1
        #      pos        size  status
        0x00000000  0x00000010  +
        0x00000010  0x00000010  -
        0x00000020  0x00000010  *
        0x00000030  0x00000224  +
        """
    )
    assert (
        cli("decode -c ccsds --raw --erasure-map rescue", stdin=words[:16] + bytes(32) + words[48:]).out == DATA[:500]
    )
    Path("bad").write_text("0 10\nten 5\n")
    assert cli("decode --erasure-map bad").refused("bad", "line 2")


@pytest.mark.parametrize(
    ("options", "word", "shown"),
    [
        ("rs:n=7,k=3 --decoder euclid", "2 7 0 3 6 7 6", "remainder r_i"),
        ("hermitian:q=2,m=3 --decoder voting", "1 0 0 0 0 0 0 0", "winner w"),
        ("hermitian:q=4,m=51 --decoder division", "0 0 0 0 1 1 1 1 0 0 1" + " 0" * 53, "x^2 + a^4 x + a"),
    ],
)
def test_trace_goes_to_standard_error(cli, options, word, shown):
    ran = cli(f"decode --raw --hex --trace -c {options}", stdin=word)
    assert ran.status == 0 and shown in ran.err and len(ran.text.splitlines()) == 1


@pytest.mark.parametrize(
    ("line", "stdin", "words"),
    [
        ("decode -c ccsds --raw", "00 01 " * 200, ["--hex"]),
        (f"decode {RS}", b"\1\2\3\4", ["4 of its 7 bytes"]),
        (f"decode {RS} --dec", "2 7 3 3 6 7 a", ["line 1", "--hex"]),
        (f"decode {RS} --decoder euclud", "", ["euclid"]),
        (f"decode {RS} --decoder voting", "", ["does not apply", "bm"]),
        (f"decode {RS} --decoder power", "", ["too high"]),
    ],
)
def test_bad_input_gets_one_line(cli, line, stdin, words):
    ran = cli(line, stdin=stdin)
    assert ran.refused(*words), ran


def test_trace_finds_a_decoder_that_can_show_its_steps(cli):
    assert "Berlekamp-Massey" in cli(f"decode {RS} --hex --trace", stdin="2 7 0 3 6 7 6").err
    assert cli(f"decode {RS} --hex --trace --decoder list").refused("list", "euclid")


def test_emit_list_prints_every_word_that_is_found(cli):
    flags = "-c rs:n=6,k=1,field=7,fcr=1 --raw --radius 3 --emit list"
    ran = cli(f"decode {flags} --dec", stdin="1 1 1 1 0 0\n1 1 1 0 0 0\n0 1 2 3 4 5\n")
    near, tied, none = (sorted(text.splitlines()) for text in ran.text.split("\n\n"))
    assert (near, tied, none) == (["1 1 1 1 1 1"], ["0 0 0 0 0 0", "1 1 1 1 1 1"], ["? ? ? ? ? ?"])
    assert sorted(cli(f"decode {flags} --layout skip,word", stdin=b"\xff\1\1\1\0\0\0").out) == [0] * 6 + [1] * 6
    assert cli(f"decode {RS} --emit list --decoder bm").refused("--decoder list")


@pytest.mark.parametrize("height", [1, 4])
@pytest.mark.parametrize(("fill", "count"), [(1, 2), (1, 9), (5, 3), (5, 40), (23, 2), (23, 7)])
def test_virtual_fill_read_as_full_words_is_told(cli, height, fill, count):
    flags = f"-c ccsds:interleave={height} --raw"
    size = (223 - fill) * height
    words = b"".join(cli(f"encode {flags}", stdin=random_bytes(size, seed)).out for seed in range(count))
    ran = cli(f"decode {flags}", stdin=words)
    assert ran.status != 0 and f"n={255 - fill},k={223 - fill}" in ran.err
    assert ran.status == 2 or "may be wrong" in ran.err


def test_summary_doubts_the_conventions_only_with_reason(cli):
    words = cli("encode -c ccsds --raw", stdin=random_bytes(2230)).out
    for errors, is_doubted in [(0, False), (3, False), (15, True), (20, True)]:
        damaged = cli(f"corrupt -c ccsds --raw --seed 1 --errors {errors}", stdin=words).out
        assert ("agc identify" in cli("decode -c ccsds --raw", stdin=damaged).err) == is_doubted
    # With a fill as long as the marker, every word decodes.
    frame = b"\x1a\xcf\xfc\x1d" + cli("encode -c ccsds --raw", stdin=random_bytes(219)).out
    assert "conventions may be wrong" in cli("decode -c ccsds --raw", stdin=frame * 3).err


def test_trace_never_takes_a_decoder_of_erasures_for_auto(cli):
    assert cli("decode -c goppa:m=4,deg=2,dual=1 --raw --hex --trace").refused("auto", "erasure")


def test_trace_numbers_the_words_and_writes_symbols_as_they_came(cli):
    ran = cli("decode -c rs:n=5,k=3,field=16 --raw --hex --trace", stdin="0 0 0 0 0\n0 c 0 0 0\n")
    lines = [line.split() for line in ran.err.splitlines()]
    assert [line for line in lines if line[:1] == ["Word"]] == [["Word", "0"], ["Word", "1"]]
    assert ["error", "c"] in lines and ["as", "an", "element", "a^6"] in lines  # x^6 = x^3 + x^2 mod x^4 + x + 1


def test_trace_fails_a_short_word_that_is_corrected_in_its_padding(cli):
    word = cli("encode -c reedsolo:n=6,k=4 --raw", stdin=b"\1\0\0\0").out
    ran = cli("decode -c reedsolo:n=6,k=4 --raw --trace", stdin=word[1:])
    assert ran.status == 1 and "Result: failed" in ran.err and "Result: decoded" not in ran.err


@pytest.mark.parametrize(("name", "field_size", "k"), [("hermitian:q=3,k=15", 9, 15), ("rs:n=12,k=6,field=13", 13, 6)])
def test_small_odd_field_has_a_byte_for_each_symbol(cli, name, field_size, k):
    messages = bytes(byte % field_size for byte in DATA[: 3 * k])
    words = cli("encode --raw -c", name, stdin=messages).out
    damaged = cli("corrupt --raw --errors 2 -c", name, stdin=words).out
    assert len(damaged) == len(words) and damaged != words
    assert cli("decode --raw -c", name, stdin=damaged).out == messages


@pytest.mark.parametrize(
    ("name", "k", "is_hidden"),
    [
        *((f"ccsds:interleave={depth}", 223 * depth, depth in (1, 2, 4, 8)) for depth in (1, 2, 3, 4, 5, 8)),
        ("ccsds-conventional", 223, True),
        ("ccsds:n=200,k=168", 168, False),
    ],
)
def test_summary_says_when_decoding_cannot_tell_that_the_randomiser_is_missing(cli, name, k, is_hidden):
    flags = f"-c {name} --raw --layout 0x1acffc1d,word"
    plain, randomised = (cli(f"encode {flags}", *mask, stdin=random_bytes(k)).out for mask in ([], ["--mask=ccsds"]))
    assert (cli(f"decode {flags}", stdin=randomised).status == 0) == is_hidden
    for frame in (plain, randomised):
        assert ("cannot tell" in cli(f"decode {flags}", stdin=frame).err) == is_hidden
    assert cli(f"decode {flags} --mask 00", stdin=plain).err == ""
    assert cli(f"decode {flags} --mask ccsds", stdin=randomised).err == ""
