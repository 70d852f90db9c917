"""The frames of real devices, from tests/vectors/frames.jsonl."""

from pathlib import Path

import numpy as np
import pytest
from helpers import vectors

from agc.codes import registry

ROWS = vectors("frames.jsonl")


def stored_words(row, code):
    """For each word, the bits of the file that hold its symbols, as [symbol, bit]. They follow from the flags alone."""
    bits = (code.field_spec.order - 1).bit_length()
    in_file = np.arange(4 * len(row["word"]))
    if "--lsb-first" in row["flags"]:
        in_file ^= 7
    if "0x1acffc1d,word" in row["flags"]:
        in_file = in_file.reshape(-1, 32 + 8 * code.n)[:, 32:]
    elif "4data,12skip,4parity" in row["flags"]:
        in_file = np.hstack([in_file[: 4 * code.k].reshape(4, -1), in_file[4 * code.k + 96 :].reshape(4, -1)])
    else:
        in_file = in_file[None, : code.n * bits]
    return in_file.reshape(-1, code.n, bits)


def damaged(row, code, erased_bytes, rng):
    """Each word with so many bytes overwritten, and then all the errors that it can take. Also the erasure map."""
    file = np.unpackbits(np.frombuffer(bytes.fromhex(row["word"]), np.uint8))
    bad = []
    for word in stored_words(row, code):
        columns = word.reshape(code.n // code.height, -1)
        chosen = rng.choice(np.unique(word // 8), erased_bytes, replace=False)
        is_erased = np.isin(columns // 8, chosen).any(axis=1)
        errors = (code.distance_bound - 1 - is_erased.sum()) // 2
        file[columns[rng.choice(np.flatnonzero(~is_erased), errors, replace=False)]] ^= 1
        bad += chosen.tolist()
    data = np.packbits(file)
    data[bad] ^= 0xFF
    return data.tobytes(), "".join(f"{offset} 1\n" for offset in bad)


@pytest.mark.parametrize("row", ROWS, ids=[row["what"] for row in ROWS])
def test_frame(cli, row):
    code = registry.code(row["code"])
    flags = " ".join(["--raw -c", row["code"], *row["flags"]])
    message, word = bytes.fromhex(row["message"]), bytes.fromhex(row["word"])
    assert cli(f"encode {flags}", stdin=message).out == word
    ran = cli(f"decode {flags}", stdin=word)
    assert (ran.status, ran.out, ran.err) == (0, message, "")

    symbols_in_a_byte = -(-8 // stored_words(row, code).shape[2])
    most_bytes = (code.distance_bound - 1) // symbols_in_a_byte
    for erased_bytes in {0, most_bytes // 2, most_bytes}:
        received, erasure_map = damaged(row, code, erased_bytes, np.random.default_rng(erased_bytes))
        Path("map").write_text(erasure_map)
        with_map = "--erasure-map map" if erasure_map else ""
        ran = cli(f"decode {flags} {with_map}", stdin=received)
        assert (ran.status, ran.out) == (0, message)
        assert cli(f"decode {flags} {with_map} --emit codeword", stdin=received).out == word


@pytest.mark.parametrize("row", [row for row in ROWS if len(row["word"]) <= 8], ids=lambda row: row["what"])
def test_erased_digits_in_words_too_short_for_an_erased_byte(cli, row):
    for place in range(5):
        typed = row["word"][:place] + "?" + row["word"][place + 1 :]
        assert cli("decode --raw --pack --hex -c", row["code"], stdin=typed).text == row["message"] + "\n"


def test_a_marker_before_spaced_bytes_is_no_offset(cli):
    flags = "-c rs:n=7,k=3 --raw --hex --layout 0x1acffc1d,word"
    assert cli(f"decode {flags}", stdin=b"1acffc1d 02 07 03 03 06 07 06\n").out == b"02 07 03\n"
    assert cli(f"decode {flags}", stdin=b"00000000 02 07 03 03 06 07 06\n").refused("dump with offsets")


@pytest.mark.parametrize("option", ["--pack", "--layout word,skip"])
def test_a_value_outside_the_field_is_an_erasure(cli, option):
    flags = f"-c pdf417:n=12,k=4 --raw {option}"
    message = bytes(5 if option == "--pack" else 8)
    ran = cli(f"decode {flags}", stdin=b"\xff" + cli(f"encode {flags}", stdin=message).out[1:])
    assert (ran.status, ran.out) == (0, message) and "1 erasure" in ran.err


def test_too_many_erasures_cast_no_doubt_on_the_conventions(cli):
    ran = cli("decode -c rs:n=7,k=3 --raw --hex", stdin=b"? ? ? ? ? 7 6\n")
    assert ran.status == 1 and "conventions" not in ran.err
