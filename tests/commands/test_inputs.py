"""The list of --files-from."""

from pathlib import Path

import pytest

from agc.commands.inputs import paths_listed_in


def listed(content, existing):
    for name in existing:
        Path(name).touch()
    Path("list").write_bytes(content)
    return paths_listed_in("list")


@pytest.mark.parametrize("end", ["\0", ""])
@pytest.mark.parametrize(
    "names", [["a", "b"], ["a", "b", "c"], ["a", "bc"], ["one\n", "two"], ["one", "two\n"], ["one", " t\nwo "]]
)
def test_names_between_nuls(cli, names, end):
    decoys = ["ab", "abc", "one", "two"]
    assert listed(("\0".join(names) + end).encode(), names + decoys) == names


def test_missing_name_is_not_dropped(cli):
    assert listed(b"a\0b\0", ["a", "ab"]) == ["a", "b"]
    assert cli("encode --files-from list").status == 2 and Path("a.agc").exists()


def test_one_name_that_ends_in_a_newline(cli):
    assert listed(b"one\n\0", ["one", "one\n"]) == ["one\n"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(
    ("text", "paths"),
    [("a.b", ["a.b"]), ('a\r\n\r\n "b" \r\n', ["a", "b"]), ("no/such", ["no/such"]), ("a.b\n\0\0", ["a.b"])],
)
def test_lines_in_any_encoding(cli, encoding, text, paths):
    assert listed(text.encode(encoding), ["a.b"]) == paths


def test_damaged_text_is_refused(cli):
    assert cli("encode --files-from -", stdin="one\n".encode("utf-16")[:-1]).refused("damaged")
