"""What is written, and what is never replaced."""

import os
import stat
from pathlib import Path

import pytest
from commands.samples import DATA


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
