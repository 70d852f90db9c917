"""agc identify on NAND dumps and on streams that start inside a word."""

import io
import json
import tomllib
import tracemalloc
from pathlib import Path
from random import Random

import numpy as np
import pytest
from helpers import random_bytes
from nand_dumps import KINDS, OTHERS, any_primitive, dump, in_a_row, sectors

import agc
from agc.identification import pages, samples

CHIPS = KINDS | OTHERS


@pytest.fixture
def pages_only(monkeypatch):
    """The search for bare words finds nothing in these dumps, and takes most of the time."""
    monkeypatch.setattr("agc.api.identify.find_code", lambda sample: None)


@pytest.mark.parametrize("spare_varies", [False, True])
@pytest.mark.parametrize("kind", [kind for kind in CHIPS if kind != "8192+640"])
def test_a_dump_gives_a_device_that_decodes_another(pages_only, kind, spare_varies):
    chip = CHIPS[kind]
    polynomial = any_primitive(chip.polynomial.bit_length() - 1, Random(f"{kind}{spare_varies}"))
    chip = chip._replace(polynomial=polynomial)
    (answer,) = agc.identify(dump(chip, 30, spare_varies=spare_varies, error_rate=1e-5)[0], length=chip.size)
    assert answer.code.endswith(f",t={chip.t},poly={polynomial:#x}") and answer.is_strong
    # The spare bytes of the other dump vary, so it shows whether the constant ones were placed rightly.
    other, payload = dump(chip, 6, seed=1, spare_varies=chip.mask != "random" or spare_varies, error_rate=1e-4)
    decoded = answer.codec().decode(other)
    assert decoded.ok.all() and decoded.data == payload


def test_the_file_is_what_one_would_write(pages_only):
    (answer,) = agc.identify(dump(KINDS["broadcom-4"], 20)[0], length=2112)
    device = tomllib.loads(answer.device)
    assert (device["code"], device["payload"]) == ("bch:n=4224,t=4,poly=0x201b", {"start": 0, "length": 2048})
    data = [{"start": 0, "length": 512, "step": 512}, {"start": 2048, "length": 9.5, "step": 16}]
    assert device["words"] == [{"count": 4, "data": data, "parity": {"start": 2057.5, "length": 6.5, "step": 16}}]
    assert [("guess" in doubt, "2048-2056" in doubt) for doubt in answer.unsettled] == [(True, True), (False, True)]


def test_clean_words_in_a_row_are_not_taken_for_one():
    data, payload = dump(in_a_row(0x8003, 8, 528), 12, erased=0, error_rate=0, is_random=True)
    assert agc.identify(data, length=2112)[0].codec().decode(data).data == payload


def test_a_long_word_is_found_though_few_pages_are_clean(pages_only, monkeypatch):
    monkeypatch.setattr(pages, "_TRIALS", 0)
    data, payload = dump(KINDS["marvell"], 36, erased=0, error_rate=8e-5, is_random=True)
    assert agc.identify(data, length=2112)[0].codec().decode(data).data == payload


def test_five_pages_are_enough_and_four_are_not(pages_only):
    data, payload = dump(KINDS["qualcomm"], 5, erased=0, error_rate=0, is_random=True)
    (answer,) = agc.identify(data, length=2112)
    assert answer.words == {"clean": 4, "repaired": 0, "failed": 0}
    assert answer.codec().decode(data).data == payload
    assert agc.identify(data[2112:], length=2112) == []


def test_the_unused_pages_must_agree(pages_only):
    data = bytearray(dump(KINDS["linux"], 5, erased=0, error_rate=0, is_random=True)[0])
    data[2 * 2112 + 1600 : 2 * 2112 + 1700] = random_bytes(100, 0)
    assert agc.identify(data, length=2112) == []


def test_noise_is_no_dump(cli):
    ran = cli("identify --length 528 --save chip.toml", stdin=random_bytes(528 * 7, 0))
    assert (ran.status, ran.out, Path("chip.toml").exists()) == (1, b"", False)
    assert "NAND" in ran.err


@pytest.mark.parametrize("is_pipe", [False, True])
def test_written_pages_are_found_after_many_erased_ones(monkeypatch, is_pipe):
    monkeypatch.setattr(samples, "_BINARY_READS", (1 << 16,))
    written = dump(KINDS["linux"], 9, erased=0, is_random=True)[0]
    stream = io.BytesIO(b"\xff" * 2112 * 5000 + written + b"\xff")
    stream.seekable = lambda: not is_pipe
    tracemalloc.start()
    found = pages.written_pages(samples.of_binary(stream, 2112).dump, None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sorted(map(bytes, found)) == sorted(map(bytes, np.frombuffer(written, np.uint8).reshape(9, -1)))
    assert peak < (20 if is_pipe else 2) << 20  # `blocks` asks for 16 MiB once, and does not touch them


def test_progress_is_told_of_each_phase():
    calls = []
    agc.identify(dump(KINDS["linux"], 20)[0], length=2112, progress=lambda *call: calls.append(call))
    assert [phase for phase, done, _ in calls if not done] == ["searching words", "reading", "searching pages"]


def test_save_writes_a_file_that_decodes_and_replaces_nothing(cli, pages_only):
    data, payload = dump(sectors(0x201B, 8, 2060, 13, mask="erased"), 20)
    Path("dump").write_bytes(data)
    answer = json.loads(cli("identify dump --length 2112 --save my.toml --json").text)
    assert (answer["command"], answer["device"]) == ("agc decode --device my.toml dump", Path("my.toml").read_text())
    assert cli("decode --device my.toml dump -o data").status == 0
    assert Path("data").read_bytes() == payload

    Path("my.toml").write_text("mine")
    for arguments, cause in [("my.toml", "exists"), ("dump -f", "is the input"), (".", "directory"), ("-", "output")]:
        ran = cli(f"identify dump --length 2112 --save {arguments}")
        assert ran.status == 2 and cause in ran.err
    assert (Path("my.toml").read_text(), Path("dump").read_bytes()) == ("mine", data)
    assert cli("identify dump --length 2112 --save my.toml -f").status == 0
    assert Path("my.toml").read_text() == answer["device"]
    assert 'mask = "erased"' in cli("identify dump --length 2112").text


@pytest.mark.parametrize(
    ("code", "size", "flags"),
    [
        ("rs:n=40,k=30,field=256", 30, "--mask 969696"),
        ("rs:n=40,k=30,field=256", 30, "--layout 0x1acffc1d,word,2skip --lsb-first"),
        ("rs:n=40,k=30,field=256", 30, "--reverse"),
        ("rs:n=40,k=30,field=256", 30, f"--reverse --mask abcdef{'00' * 37}"),
        ("ccsds:n=64,interleave=2", 64, "--layout 0x1acffc1d,word --mask ccsds"),
        ("bch:n=562,t=5", 64, "--mask erased"),
    ],
)
def test_bare_words_are_saved_too(cli, code, size, flags):
    message = bytes(byte & 0x1F for byte in random_bytes(8 * size, 0))  # it compresses, which shows the end
    Path("words").write_bytes(words := cli(f"encode --raw -c {code} {flags}", stdin=message).out)
    assert cli(f"identify words --length {len(words) // 8} --save it.toml").status == 0
    assert cli("decode --device it.toml", stdin=words).out == message


def test_lines_of_bits_have_no_device_file(cli):
    messages = np.random.default_rng(0).integers(0, 2, (6, 36))
    rows = np.asarray(agc.code("bch:n=63,k=36").encode(messages)).tolist()
    words = "".join(" ".join(map(str, row)) + "\n" for row in rows).encode()
    ran = cli("identify --dec --save it.toml", stdin=words)
    assert (ran.status, Path("it.toml").exists()) == (2, False)
    assert "agc decode --raw" in ran.text and "none was saved" in ran.err


@pytest.mark.parametrize(
    ("code", "size", "flags", "cut"),
    [
        ("reedsolo:n=38,k=30", 30, "", 1),
        ("reedsolo:n=38,k=30", 30, "--lsb-first", 35),
        ("bch:n=552,t=4", 64, "--mask erased", 20),
        ("ccsds:n=64", 32, "--layout 0x1acffc1d,word", 40),
    ],
)
def test_words_that_begin_differently_are_found_in_a_cut_stream(cli, code, size, flags, cut):
    message = random_bytes(12 * size, cut)
    words = cli(f"encode --raw -c {code} {flags}", stdin=message).out
    length = len(words) // 12
    best = agc.identify(words[cut:], length=length)[0]
    assert best.offset == length - cut
    tail, decode = best.command.split(" | agc ")
    assert cli(decode, stdin=words[cut:][int(tail.split("+")[1]) - 1 :]).out == message[size:]
