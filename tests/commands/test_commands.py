"""The commands, on files and raw words."""

import json
import os
import stat
from pathlib import Path

import numpy as np
import pytest
from helpers import random_bytes

RS = "-c rs:n=7,k=3 --raw"
DATA = random_bytes(50_000)


def lines(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


@pytest.fixture
def photo(cli):
    Path("photo").write_bytes(DATA)
    assert cli("encode photo").status == 0
    return Path("photo.agc")


def test_main_job(cli, photo):
    assert cli("corrupt photo.agc --rate 0.03 --seed 1 -o rotten.agc").status == 0
    assert cli("decode rotten.agc -o restored --report report").status == 0
    assert Path("restored").read_bytes() == DATA
    ((record,), changed) = (
        lines("report"),
        np.frombuffer(photo.read_bytes(), np.uint8) != np.fromfile("rotten.agc", np.uint8),
    )
    assert (record["ok"], record["lost"], record["erasures"]) == (True, [], 0)
    assert 0.028 < changed.mean() < 0.032 and 0.97 * changed.sum() < record["errors"] <= changed.sum()
    assert [cli("verify", name).status for name in ("photo.agc", "rotten.agc")] == [0, 3]


def test_past_repair_gives_a_partial_file(cli, photo):
    photo.write_bytes(photo.read_bytes()[:30_000])
    Path("photo").unlink()
    Path("photo.partial").write_text("from before")
    ran = cli("decode photo.agc --report report")
    ((start, end),) = lines("report")[0]["lost"]
    assert ran.status == 1 and f"{start}-{end - 1}" in ran.err and not Path("photo").exists()
    assert Path("photo.partial.1").read_bytes() == DATA[:start] + bytes(len(DATA) - start) and start > 28_000
    assert Path("photo.partial").read_text() == "from before"
    assert cli("verify photo.agc").status == cli("decode", stdin=photo.read_bytes()).status == 1


@pytest.mark.parametrize(
    "line",
    ["encode photo", "decode photo.agc", "corrupt photo --rate 0.1 -o photo.agc", "verify photo.agc --report photo"],
)
def test_nothing_is_overwritten_without_force(cli, photo, line):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cli(line).refused("exists", "--force")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    assert cli(line, "--force").status == 0


@pytest.mark.parametrize(
    "line", ["corrupt photo --rate 0.1 -o photo", "encode photo -o ./photo", "encode photo --report photo"]
)
def test_input_is_never_replaced(cli, photo, line):
    assert cli(line, "--force").refused("input")
    assert Path("photo").read_bytes() == DATA


def test_output_keeps_permissions(cli, photo):
    photo.chmod(0o640)
    cli("decode photo.agc -o copy")
    assert stat.S_IMODE(os.stat("copy").st_mode) == 0o640


@pytest.mark.parametrize(
    ("line", "stdin", "words"),
    [
        ("encode -c hermitain:q=4,m=37", "", ["hermitian"]),
        ("encode -c hermitian:q=6,m=3", "", ["5 and 7"]),
        ("encode -c hermitian:q=4", "", ["m=, k= or G="]),
        ("encode -c rs:n=300,k=200,field=256", "", ["255"]),
        ("encode -c rs:n=255,k=223,poly=0x11b", "", ["primitive", "0x11d"]),
        ("encode -c rs:n=7,k=3,fcrr=1", "", ["'fcr'"]),
        ("encode -c bch:n=63,k=37", "", ["k=36", "k=39"]),
        ("encode -c hermitian:q=32,k=9", "", ["too large"]),
        ("encode missing", "", ["missing", "no such file"]),
        ("encode .", "", ["-r"]),
        ("encode --dec", "", ["--raw"]),
        ("encode --overhead 1%", "", ["2% to 300%"]),
        ("encode --overhead 2", "", ["30%"]),
        ("encode --burst 1G", "", ["at most"]),
        (f"encode {RS} --encoder fast", "", ["systematic"]),
        (f"encode {RS} --hex", "2 7 3\n\n2 8 3\n", ["line 3", "GF(8)"]),
        (f"encode {RS} --dec", "2,7,3\n#N/A,7,3\n", ["line 2", "spreadsheet"]),
        (f"encode {RS} --hex", "2 7\n", ["line 1", "2 symbols"]),
        (f"encode {RS} --hex", "27 3\n", ["line 1", "2 symbols"]),
        (f"encode {RS} --hex", "2 ? 3\n", ["line 1", "erasure"]),
        (f"encode {RS}", "2 7 3\n", ["--hex"]),
        (f"encode {RS}", b"\1\2\3\1\x09\3", ["message 2", "position 1"]),
        ("encode -c hermitian:q=2,m=4 --raw", b"\1\2\3", ["3 of its 4 bytes"]),
        ("encode -c bch:n=15,k=5 --raw", b"\xff", ["would be lost"]),
        ("decode", "just some text\n", ["not an agc container"]),
        ("decode", "", ["not an agc container"]),
        ("decode", "2 7 3 3 6 7 6\n", ["--raw"]),
        ("decode -c ccsds --raw", "00 01 " * 200, ["--hex"]),
        (f"decode {RS}", b"\1\2\3\4", ["4 of its 7 bytes"]),
        (f"decode {RS} --dec", "2 7 3 3 6 7 a", ["line 1", "--hex"]),
        (f"decode {RS} --decoder euclud", "", ["euclid"]),
        (f"decode {RS} --decoder voting", "", ["does not apply", "bm"]),
        (f"decode {RS} --decoder power", "", ["too high"]),
        (f"decode {RS} --radius 3", "", ["list"]),
        ("corrupt", "", ["--rate"]),
        ("corrupt --rate 2", "", ["0.03"]),
        ("corrupt --burst 1K", "short", ["5 bytes"]),
        (f"corrupt {RS} --hex --errors 8", "2 7 3 3 6 7 6", ["7 places"]),
        (f"corrupt {RS} --erasures 1", bytes(7), ["--erasure-map"]),
        ("points rs:n=7,k=3", "", ["no curve"]),
        ("simulate -c rs:n=7,k=3", "", ["--errors"]),
        ("decod", "", ["decod"]),
    ],
)
def test_bad_input_gets_one_line(cli, line, stdin, words):
    ran = cli(line, stdin=stdin)
    assert ran.refused(*words), ran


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


def test_wide_symbols_and_packed_bits(cli):
    assert cli("encode -c pdf417:n=9,k=5 --raw", stdin=np.array([5, 453, 178, 121, 239], ">u2").tobytes()).out[10:] == (
        np.array([452, 327, 657, 619], ">u2").tobytes()
    )
    assert cli("encode -c bch:n=7,k=4 --raw", stdin=b"\x10\x80").out == bytes([0b0001011_0, 0b1000101_0])
    assert cli("decode -c bch:n=7,k=4 --raw", stdin=bytes([0b0101011_0])).out == b"\x10"
    assert cli("encode -c kp4 --raw --hex", stdin="0 " * 513 + "1").text.startswith("000 000 ")


def test_raw_report_and_failed_word(cli):
    text = "2 7 3 3 6 7 6\n2 7 0 3 6 ? 6 # two faults\n? ? ? ? ? 7 6\n"
    ran = cli(f"decode {RS} --hex --report report", stdin=text)
    assert (ran.status, ran.text) == (1, "2 7 3\n2 7 3\n? ? ?\n")
    found = [(line["ok"], line["errors"], line["erasures"], line["positions"]) for line in lines("report")]
    assert found == [(True, 0, 0, []), (True, 1, 1, [2]), (False, 0, 5, [])]
    assert cli(f"decode {RS} --hex --emit codeword", stdin=text).text.splitlines()[1] == "2 7 3 3 6 7 6"
    assert cli(f"decode {RS} --dec --emit error", stdin="2 7 0 3 6 7 6").text == "0 0 3 0 0 0 0\n"


def test_list_decoder_reports_its_list_and_fails_on_a_tie(cli):
    ran = cli(
        "decode -c rs:n=6,k=1,field=7,fcr=0 --raw --dec --decoder list --radius 3 --report report", stdin="0 0 0 0 0 0"
    )
    assert lines("report")[0]["list"] == [[0] * 6]
    word = cli("encode -c rs:n=6,k=1,field=7 --raw --dec", stdin="1").text.split()
    ran = cli(
        "decode -c rs:n=6,k=1,field=7 --raw --dec --decoder list --radius 3 -f --report report",
        stdin=" ".join([*word[:3], "0 0 0"]),
    )
    assert (ran.status, ran.text, len(lines("report")[0]["list"])) == (1, "?\n", 2)


@pytest.mark.parametrize(
    ("name", "height"), [("hermitian:q=4,m=37", 1), ("hermitian:q=4,m=27/33/37", 3), ("bch:n=63,k=36", 1)]
)
def test_corrupt_puts_exactly_so_many_faults_in_every_word(cli, name, height):
    n = json.loads(cli("params --json", name).out)["n"]
    damaged = cli("corrupt --raw --dec --errors 5 --erasures 3 --seed 4 -c", name, stdin=("0 " * n + "\n") * 40).text
    columns = np.array([line.split() for line in damaged.splitlines()]).reshape(40, -1, height)
    assert ((columns == "?").all(axis=2).sum(axis=1) == 3).all()
    assert ((columns != "0").any(axis=2).sum(axis=1) == 8).all()


def test_corrupt_counts_errors_in_the_words_of_a_container(cli, photo):
    for errors, status in ((196, 0), (230, 1)):
        damaged = cli("corrupt photo.agc --seed 1 --errors", errors).out
        assert cli("decode -f --report report", stdin=damaged).status == status
        assert status or lines("report")[0]["errors"] == 14 * errors
    assert cli("decode", stdin=cli("corrupt photo.agc --erasures 300").out).out == DATA


def test_corrupt_ranges_and_seed(cli):
    zeros = bytes(100_000)
    assert cli("corrupt --burst 1K,3", stdin=zeros).out.count(0) == 100_000 - 3072
    assert len(cli("corrupt --drop 1% --truncate 2kB", stdin=zeros).out) == 97_000
    first, again, other = (cli("corrupt --rate 3% --seed", seed, stdin=zeros).out for seed in (1, 1, 2))
    assert first == again != other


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


@pytest.mark.parametrize("percent", [2, 5, 30, 100])
def test_overhead_picks_a_code(cli, percent):
    data = random_bytes(2_000_000)
    container = cli(f"encode --overhead {percent}%", stdin=data).out
    assert percent - 1.5 < 100 * (len(container) / len(data) - 1) <= percent
    assert cli("decode", stdin=container).out == data


def test_code_from_the_environment(cli, monkeypatch):
    monkeypatch.setenv("AGC_CODE", " RS : N=7, k=3")
    assert cli("encode --raw --hex", stdin="2 7 3").text == "2 7 3 3 6 7 6\n"


def test_batch_goes_on_past_bad_files(cli):
    names = ["a b", "[bold]c", os.fsdecode(b"d\xff"), "sub/e\x1b[0m"]
    for number, name in enumerate(names):
        Path("in", name).parent.mkdir(exist_ok=True)
        Path("in", name).write_bytes(DATA[: 1000 * number])
    assert cli("encode -r in -o coded").status == 0
    Path("coded/0.agc").write_text("no container")
    ran = cli("decode -r coded -o out --report report")
    assert ran.status == 2 and [line["ok"] for line in lines("report")] == [False, True, True, True, True]
    assert all(Path("out", name).read_bytes() == Path("in", name).read_bytes() for name in names)
    assert all(shown in ran.err for shown in ("[bold]c", "d\\xff", "5 files: 4 ok, 1 failed")) and "\x1b" not in ran.err


@pytest.mark.parametrize("listing", [b"one\ntwo 2\n", b"one\0two 2\0", "one\r\n\r\ntwo 2".encode("utf-16")])
def test_files_from(cli, listing):
    for name in ("one", "two 2"):
        Path(name).write_text(name)
    assert cli("encode --files-from - -o out", stdin=listing).status == 0
    assert sorted(path.name for path in Path("out").iterdir()) == ["one.agc", "two 2.agc"]


def test_two_inputs_never_share_an_output(cli):
    for folder in "ab":
        Path(folder).mkdir()
        Path(folder, "same").write_text(folder)
    assert cli("encode -f a/same b/same -o out").status == 2
    assert cli("decode out/same.agc -o -").out == b"a"


def test_params_json(cli):
    suzuki, rs = map(json.loads, cli("params --json suzuki:q=8,g=24q+15o rs:n=255,k=223").text.splitlines())
    expected = {"code": "suzuki:q=8,G=15O+24Q", "field": 8, "n": 63, "k": 26, "genus": 14, "designed_distance": 24}
    assert suzuki.items() >= (expected | {"distance_bound": 25, "radius": 12}).items()
    assert suzuki["decoders"]["voting"] == 12 and suzuki["multiplications"]["systematic"] == 26 * 37
    assert [rs["decoders"][name] for name in ("auto", "bm", "euclid", "hgcd")] == [16] * 4 and "genus" not in rs


def test_params_as_a_reference(cli):
    text = cli("params hermitian:q=4,m=10").text
    for fact in ("x^4 + x + 1", "<4, 5>", "1, 2, 3, 6, 7, 11", "1, x, y, x^2, x y, y^2", "65, of which 1"):
        assert fact in text
    assert "probable" in cli("params hermitian:q=4,k=22/28/32").text
    assert [json.loads(line)["k"] for line in cli("params --json bch:n=31").text.splitlines()] == [26, 21, 16, 11, 6, 1]
    assert cli("params rs:n=7,k=3 --matrix generator").text == "1 0 0 6 1 6 7\n0 1 0 4 1 5 5\n0 0 1 3 1 2 3\n"
    for family in map(json.loads, cli("params --json").text.splitlines()):
        assert cli("params", family["family"], family["example"]).status == 0, family


def test_points(cli):
    hermitian = json.loads(cli("points hermitian:q=2 --json").out)
    assert hermitian == {
        "points": [[0, 0], [0, 1], [1, 2], [1, 3], [2, 2], [2, 3], [3, 2], [3, 3]],
        "at_infinity": ["Q"],
    }
    assert json.loads(cli("points hermitian:q=2,G=4Q-P2+O --json").out)["points"] == [[0, 1], *hermitian["points"][3:]]
    assert json.loads(cli("points gs:q=2 --json").out)["points"][:3] == [[0, 0, 0], [0, 0, 1], [0, 1, None]]
    assert json.loads(cli("points klein --json").out)["at_infinity"] == ["Q1", "Q2"]
    assert cli("points hermitian:q=4 --plot").text.count("●") == 64
    assert max(map(len, cli("points hermitian:q=16 --plot").text.splitlines())) <= 80


@pytest.mark.parametrize("command", ["", "encode", "corrupt", "decode", "verify", "params", "points", "simulate"])
def test_help_has_an_example_and_the_manual_has_every_option(cli, command):
    import re

    from helpers import ROOT

    text, manual = cli(f"{command} --help").text, (ROOT / "docs" / "commands.md").read_text()
    assert f"Example:\n    agc {command}" in text
    assert [option for option in re.findall("--[a-z-]+", text) if option not in manual] == []


def test_batch_replaces_none_of_its_inputs_or_results(cli, photo):
    before = photo.read_bytes()
    assert cli("encode -f photo photo.agc").status == 2 and photo.read_bytes() == before
    Path("cut.agc").write_bytes(before[:30_000])
    cli("encode -o cut.partial.agc", stdin="other")
    assert cli("decode -f cut.partial.agc cut.agc").status == 1
    assert Path("cut.partial").read_text() == "other" and Path("cut.partial.1").exists()


def test_short_word_may_only_end_a_shared_output(cli, photo):
    Path("whole").write_bytes(bytes(188))
    assert cli("encode -c dvb --raw whole photo").status == 0
    assert cli("encode -c dvb --raw photo whole").status == 2


def test_burst_that_a_small_file_cannot_outlast_is_mentioned(cli):
    assert "too small" in cli("encode --burst 100K", stdin=DATA).err
    assert cli("encode --burst 1K", stdin=DATA).err == ""


@pytest.mark.parametrize(("errors", "erasures"), [(1, 300), (20, 200), (100, 100)])
def test_corrupt_mixes_errors_and_erasures_in_a_container(cli, photo, errors, erasures):
    assert (
        cli("decode", stdin=cli(f"corrupt photo.agc --seed 1 --errors {errors} --erasures {erasures}").out).out == DATA
    )
