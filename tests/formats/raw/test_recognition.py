"""Binary words that look like text, and text that is given as binary words."""

import pytest
from helpers import random_bytes

WEAK = "-c rs:n=255,k=253 --raw"  # nearly any 255 bytes decode


@pytest.mark.parametrize("count", [1, 40])
@pytest.mark.parametrize("fill", [b" ", b"0"])
def test_words_that_look_like_text_are_corrected(cli, fill, count):
    ran = cli(f"decode {WEAK}", stdin=(fill * 100 + b"x" + fill * 154) * count)
    assert (ran.status, ran.out) == (0, fill * 253 * count)


@pytest.mark.parametrize("size", [85, 100, 850, 100_000])
def test_text_is_refused_though_it_decodes(cli, size):
    for seed in range(10):
        assert cli(f"decode {WEAK}", stdin=random_bytes(size, seed).hex(" ") + "\n").refused("add --hex")


@pytest.mark.parametrize(("separator", "width"), [("", 30), (" ", 16)])
def test_wrapped_words_get_a_cure(cli, separator, width):
    words = cli(f"encode {WEAK}", stdin=random_bytes(506)).out
    lines = [separator.join(f"{byte:02x}" for byte in words[start : start + width]) for start in range(0, 510, width)]
    assert cli(f"decode {WEAK} --hex", stdin="\n".join(lines)).refused("line 1", "xxd -r -p", "leave out --hex")
