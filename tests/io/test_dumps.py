"""The output of xxd, hexdump and od is refused, with a cure that works."""

import shutil
import subprocess

import pytest

from agc.io.text import cure_for_dump

# What the programs print for these bytes. They have repeated lines, an odd length, and the marks around a dump's text.
DATA = b"|>#agc" + bytes(range(250, 256)) + b"0123" + b"\x11" * 48 + b"end"
DUMPS = {
    "xxd": """
00000000: 7c3e 2361 6763 fafb fcfd feff 3031 3233  |>#agc......0123
00000010: 1111 1111 1111 1111 1111 1111 1111 1111  ................
00000020: 1111 1111 1111 1111 1111 1111 1111 1111  ................
00000030: 1111 1111 1111 1111 1111 1111 1111 1111  ................
00000040: 656e 64                                  end
""",
    "hexdump -C": """
00000000  7c 3e 23 61 67 63 fa fb  fc fd fe ff 30 31 32 33  ||>#agc......0123|
00000010  11 11 11 11 11 11 11 11  11 11 11 11 11 11 11 11  |................|
*
00000040  65 6e 64                                          |end|
00000043
""",
    "hexdump": """
0000000 3e7c 6123 6367 fbfa fdfc fffe 3130 3332
0000010 1111 1111 1111 1111 1111 1111 1111 1111
*
0000040 6e65 0064
0000043
""",
    "od": """
0000000 037174 060443 061547 175772 176774 177776 030460 031462
0000020 010421 010421 010421 010421 010421 010421 010421 010421
*
0000100 067145 000144
0000103
""",
    "od -x": """
0000000 3e7c 6123 6367 fbfa fdfc fffe 3130 3332
0000020 1111 1111 1111 1111 1111 1111 1111 1111
*
0000100 6e65 0064
0000103
""",
    "od -tx1": """
0000000 7c 3e 23 61 67 63 fa fb fc fd fe ff 30 31 32 33
0000020 11 11 11 11 11 11 11 11 11 11 11 11 11 11 11 11
*
0000100 65 6e 64
0000103
""",
    "od -Ax -tx1z": """
000000 7c 3e 23 61 67 63 fa fb fc fd fe ff 30 31 32 33  >|>#agc......0123<
000010 11 11 11 11 11 11 11 11 11 11 11 11 11 11 11 11  >................<
*
000040 65 6e 64                                         >end<
000043
""",
}


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
@pytest.mark.parametrize("program", DUMPS)
def test_the_cure_gives_the_bytes(program, encoding):
    dump = DUMPS[program].lstrip().encode(encoding)
    command = cure_for_dump(dump).partition("through: ")[2]
    if not shutil.which("xxd" if program == "xxd" else "perl"):
        pytest.skip("the cure's program is not installed")
    assert subprocess.run(command, shell=True, input=dump, capture_output=True).stdout == DATA


@pytest.mark.parametrize("command", ["decode", "decode --hex", "decode --dec", "encode --hex", "corrupt --errors 1"])
@pytest.mark.parametrize("program", DUMPS)
def test_a_dump_is_not_taken_for_bare_words(cli, program, command):
    # An offset and eight numbers would be a message of this code.
    assert cli(f"{command} --raw -c rs:n=17,k=9,field=65536", stdin=DUMPS[program]).refused("dump", "piping")


def test_words_whose_messages_are_a_dump(cli):
    dump = DUMPS["xxd"].lstrip()
    words = cli("encode -c ccsds --raw", stdin=dump).out
    assert cli("decode -c ccsds --raw", stdin=b"1" + words[1:]).text == dump


@pytest.mark.parametrize("text", ["", "00 01 02", "000000 000001", "00000000:00000001", "0000000001020304", "0 00 00"])
def test_bare_words_are_no_dump(text):
    assert cure_for_dump(text.encode()) is None
