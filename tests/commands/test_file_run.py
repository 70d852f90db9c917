"""Runs over several files."""

import os
from pathlib import Path

import pytest
from commands.samples import DATA, json_lines

from agc.commands import encode


def test_run_goes_on_past_bad_files(cli):
    names = ["a b", "[bold]c", os.fsdecode(b"d\xff"), "sub/e\x1b[0m"]
    for number, name in enumerate(names):
        Path("in", name).parent.mkdir(exist_ok=True)
        Path("in", name).write_bytes(DATA[: 1000 * number])
    assert cli("encode -r in -o coded").status == 0
    Path("coded/0.agc").write_text("no container")
    ran = cli("decode -r coded -o out --report report")
    assert ran.status == 2 and [line["ok"] for line in json_lines("report")] == [False, True, True, True, True]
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


def test_run_replaces_none_of_its_inputs_or_results(cli, photo):
    before = photo.read_bytes()
    assert cli("encode -f photo photo.agc").status == 2 and photo.read_bytes() == before
    Path("cut.agc").write_bytes(before[:30_000])
    cli("encode -o cut.partial.agc", stdin="other")
    assert cli("decode -f cut.partial.agc cut.agc").status == 1
    assert Path("cut.partial").read_text() == "other" and Path("cut.partial.1").exists()


def test_run_goes_on_past_a_bug(cli, monkeypatch):
    Path("empty").touch()
    Path("full").write_text("data")
    monkeypatch.setattr(encode, "_container", lambda options, code, source: [bytes(4 // source.stat.st_size)])
    with pytest.raises(ZeroDivisionError):
        cli("encode empty full")
    monkeypatch.delenv("AGC_DEBUG")
    assert cli("encode -q empty full").refused("empty: internal error", "ZeroDivisionError", "AGC_DEBUG=1")
    assert sorted(os.listdir()) == ["empty", "full", "full.agc"]
