"""An undo record is untrusted: any bytes get a clean answer, and never make a file wrong."""

import os
import shutil

import numpy as np
import pytest
from side_repairs import SmallSet, noise
from side_sets import copy_set, rotting, snapshot

from agc.formats.side_file import undo_record
from agc.support.errors import AgcError

FILES = {"large": noise(200_000), "a": noise(20_000), "b": noise(9000), "in/c": noise(500), "d": noise(300)}
ODD_VALUES = [0, 1, -1, 4097, 2**21 + 1, 2**40, 2**62, "", "..", "../outside", "/", "set", "set/a", "\0", None, [], 0.5]


@pytest.fixture
def repaired(tmp_path, monkeypatch):
    """The set, its record, and the contents that a file may have after an undo."""
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    files = SmallSet(tmp_path / "base", FILES)
    with rotting(files / "a") as content:
        content[5000:5000] = b"inserted"
    with rotting(files / "b") as content:
        content[7] ^= 1
    (files / "in").rename(files / "sorted")
    (files / "d").unlink()
    contents = {content for content, _, _ in files.state().values()} | set(FILES.values())
    assert files.repair().ok
    (tmp_path / "outside").write_bytes(FILES["d"])
    return files, files.base / "set.agp.undo/000001", contents


def with_odd_field(rng, path):
    with open(path, "r+b") as file:
        record = undo_record.UndoRecord(file.fileno(), str(path))
        steps = record.steps | {number: patch for each in record.steps for patch, number in record.patches(each)}
        steps[0] = record.run
        steps = [(steps[number], record.data(number)) for number in sorted(steps)]
        number = rng.integers(len(steps))
        step, data = steps[number]
        steps[number] = step._replace(**{rng.choice(step._fields): ODD_VALUES[rng.integers(len(ODD_VALUES))]}), data
        undo_record.append(file.fileno(), file.truncate(9), steps)


def with_odd_bytes(rng, path):
    with rotting(path) as content:
        at = rng.integers(len(content))
        content[at : at + rng.choice([1, 1, 8, len(content)])] = rng.bytes(rng.choice([0, 1, 1, 8]))


@pytest.mark.parametrize("mutation", [with_odd_field, with_odd_bytes])
def test_any_record_gets_a_report_or_one_line(repaired, mutation, tmp_path):
    files, record, contents = repaired
    copy_set(files.base, tmp_path / "repaired")
    outcomes = set()
    for seed in range(int(os.environ.get("AGC_FUZZ_ROUNDS", 60))):
        mutation(np.random.default_rng(seed), record)
        try:
            outcomes.add(files.undo().ok)
        except AgcError as error:
            outcomes.add(str(error).isprintable() and "refused")
        assert {content for content, _, _ in files.state().values()} <= contents, seed
        assert (tmp_path / "outside").read_bytes() == FILES["d"], seed
        shutil.rmtree(files.base)
        copy_set(tmp_path / "repaired", files.base)
    assert outcomes == {True, False, "refused"}


def test_a_newer_version_is_refused_by_its_number(repaired):
    files, record, _ = repaired
    with rotting(record) as content:
        content[8] = 200
    before = snapshot(files.base)
    with pytest.raises(AgcError, match=r"version 200.*upgrade"):
        files.undo()
    assert snapshot(files.base) == before
