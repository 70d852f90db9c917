"""agc cache."""

import contextlib
import json

import pytest

from agc.api import cache as cache_api
from agc.support import cache


@pytest.fixture
def folder(monkeypatch, tmp_path):
    monkeypatch.setenv("AGC_CACHE_DIR", str(tmp_path / "cache"))
    cache.store("first", b"1")
    cache.store("second", bytes(5000))
    return tmp_path / "cache"


def test_show(cli, folder):
    assert json.loads(cli("cache --json").out).items() >= {"folder": str(folder), "entries": 2, "bytes": 12288}.items()
    assert str(folder) in cli("cache show").text


def test_clear_leaves_other_files_alone(cli, folder):
    (folder / "notes.txt").write_text("mine")
    assert json.loads(cli("cache clear --json").out)["entries"] == 0
    assert [file.name for file in folder.iterdir()] == ["notes.txt"]


def test_fill_runs_each_job_to_its_end(cli, monkeypatch):
    """In this process and on the tests' own cache, which is quicker."""
    statuses = []

    def run_here(folder, *arguments):
        with contextlib.chdir(folder.path):
            statuses.append((arguments[0], cli("", *arguments).status))

    monkeypatch.setattr(cache_api._Workplace, "agc", run_here)
    monkeypatch.setattr(cache_api, "in_order", map)
    monkeypatch.setattr(cache_api, "_FILE_SIZE", 60_000)
    cache_api.fill(["hermitian:q=4,m=37"])
    assert [line for line in statuses if line[1]] == []
    assert {command for command, _ in statuses} >= {"encode", "decode", "protect", "repair", "simulate"}


def test_a_step_that_is_refused_stops_the_filling(tmp_path):
    with pytest.raises(cache_api.AgcError, match=r"agc params failed while filling the cache: .*nonsense"):
        cache_api._Workplace(tmp_path).agc("params", "nonsense")


@pytest.mark.parametrize(
    ("line", "words"), [("empty", "show"), ("clear ccsds", "leave out the code"), ("fill nonsense", "nonsense")]
)
def test_refusals(cli, folder, line, words):
    assert cli(f"cache {line}").refused(words)
    assert len(list(folder.iterdir())) == 2


def test_a_folder_that_others_can_write_is_no_cache(cli, folder):
    folder.chmod(0o777)
    assert cli("cache").refused("there is no cache", "AGC_CACHE_DIR")
