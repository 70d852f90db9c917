"""Bare words as people save and type them."""

import pytest

CODE = "-c rs:n=5,k=3,field=256 --raw"
CLEAN = "0a 00 f3\n01 02 03\n"
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize(
    "typed",
    [
        *(CLEAN.encode(encoding) for encoding in ENCODINGS),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n  \n", " \t\n")),
        *(CLEAN.replace(" ", separator) for separator in (",", ", ", ";", "\t", "", "\u00a0", ":")),
        CLEAN.upper(),
        CLEAN.rstrip(),
        "a 0 f3\n1 2 3",
        "[[0x0A, 0x00, 0XF3],\n (0x1, 0x2, 0x3)\n]",
        "# messages\n0x0a00f3 # first\n{001; 002; 003}\n",
        '"0a","00","f3"\n"01","02","03"\n\x1a',
    ],
)
def test_untidy_symbols_give_the_same_words(cli, typed):
    expected = cli(f"encode {CODE} --hex", stdin=CLEAN)
    assert expected.text.startswith("0a 00 f3 ")
    assert cli(f"encode {CODE} --hex", stdin=typed) == expected


@pytest.mark.parametrize("typed", ["2733??76", "2 7 3 ?? ? 7 6", "273??76", "020703????0706"])
def test_erasures_without_separators(cli, typed):
    ran = cli("decode -c rs:n=7,k=3 --raw --hex", stdin=typed)
    assert (ran.status, ran.text) == ((2, "") if len(typed) == 8 else (0, "2 7 3\n"))
