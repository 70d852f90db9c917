"""What is said about a set, from reports that are made up."""

import errno
import subprocess

import pytest

from agc.commands import status
from agc.commands.console import for_shell
from agc.commands.set_report import SetSummary, status_of
from agc.formats.side_file.report import FileReport, Report

INTACT = FileReport("p/intact.jpg", "intact", 9000)
NEW = FileReport("p/new.jpg", "new", 9000)
EDITED = FileReport("p/edited.jpg", "edited", 9000)
DAMAGED = FileReport("p/damaged.jpg", "damaged", 9000, bad_bytes=4096)
LOST = FileReport("p/lost.jpg", "damaged", 9000, bad_bytes=4096, lost=[(4096, 8192)])
FAILED = FileReport("p/locked.jpg", "damaged", 9000, error=PermissionError(errno.EACCES, "Permission denied", "x"))
BEST_TO_WORST = [(NEW, 0), (EDITED, 4), (DAMAGED, 3), (LOST, 1), (FAILED, 2)]


def report_on(*files):
    return Report(FileReport("p.agp", "intact", 100), list(files), "some code", 0.5)


@pytest.mark.parametrize("count", range(1, len(BEST_TO_WORST) + 1))
def test_worst_file_gives_the_status(count):
    files, statuses = zip(*BEST_TO_WORST[:count])
    assert status_of(report_on(*files)) == status.worst(statuses) == statuses[-1]


def test_large_set_fits_a_screen_and_shows_the_worst(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    SetSummary(report_on(*[INTACT] * 500, *[NEW] * 500, *[DAMAGED] * 500, EDITED, LOST), is_repair=False).show()
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 80
    assert lines[2].split() == ["p/lost.jpg", "damaged", "NO", "lost", "bytes", "4096-8191"]
    assert "and 987 more; --json lists all" in lines


@pytest.mark.parametrize("name", ["plain", "it's a b", "$(x) *", "line\nbreak'\\", "\udcff\x1b[0mé1"])
def test_suggested_command_names_the_file_in_a_shell(name):
    printed = subprocess.run(["bash", "-c", f"printf %s {for_shell(name)}"], capture_output=True).stdout
    assert printed == name.encode(errors="surrogateescape") and for_shell(name).isprintable()


def test_the_report_cannot_replace_the_side_file_of_a_side_file(cli, tmp_path):
    (tmp_path / "x.agp").write_bytes(b"data")
    assert cli("protect -f x.agp --report x.agp.agp").refused("is the side file")
