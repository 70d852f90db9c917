"""Strips, tiles and the order of erasing and correcting, on sets whose rows are longer than a strip."""

import os

import numpy as np
import pytest
from side_sets import change_at_random, files_of, overwrite, random_files, rotting, snapshot, write_tree, zero_sectors

from agc.codes import registry
from agc.formats.side_file import reading
from agc.formats.side_file.protect import protect
from agc.formats.side_file.repair import repair, verify
from agc.support.errors import AgcError

SHORT = "rs:n=40,k=24,field=256"  # so that 5 MB make rows of more than three blocks
SIZES = [3_000_001, 17, 70_000, 2_000_000]
MEMORY = 2 << 20


def protected(tmp_path, files, code=SHORT, **options):
    write_tree(tmp_path / "set", files)
    protect([str(tmp_path / "set")], code=registry.code(code), **options)
    return str(tmp_path / "set"), snapshot(tmp_path / "set")


def test_the_side_file_does_not_depend_on_the_memory(tmp_path):
    folder, _ = protected(tmp_path, random_files(SIZES))
    protect([folder], str(tmp_path / "narrow.agp"), code=registry.code(SHORT), memory=MEMORY)
    assert (tmp_path / "narrow.agp").read_bytes() == (tmp_path / "set.agp").read_bytes()
    with pytest.raises(AgcError, match="give --memory 2M"):
        protect([folder], force=True, code=registry.code(SHORT), memory=1000)


@pytest.mark.parametrize("memory", [MEMORY, 16 * MEMORY, None])
def test_blocks_across_strips_and_rows(tmp_path, memory):
    folder, before = protected(tmp_path, random_files(SIZES))
    overwrite(files_of(folder), 2_500_000, 900_000)
    change_at_random([*files_of(folder), folder + ".agp"], 0.001, np.random.default_rng(0))
    assert repair(folder, memory=memory).ok
    assert snapshot(folder) == before


def test_more_memory_buys_longer_reads(tmp_path, monkeypatch):
    folder, _ = protected(tmp_path, random_files([5_000_000]))
    counts = []
    read = os.preadv
    monkeypatch.setattr(reading.os, "preadv", lambda *arguments: counts.append(1) or read(*arguments))
    reads = []
    for memory in (MEMORY, 8 * MEMORY):
        counts.clear()
        protect([folder], force=True, code=registry.code(SHORT), memory=memory)
        reads.append(len(counts))
    assert reads[0] > 3 * reads[1]


def test_tags_rescue_the_few_words_with_too_many_errors(tmp_path):
    """At 2.6%, about one word of RS(255, 223) in 10,000 has more than 16 errors."""
    files = random_files([223 * 20_000])
    folder, before = protected(tmp_path, files, "rs:n=255,k=223")
    (file,) = files_of(folder)
    change_at_random([file], 0.026, np.random.default_rng(0))
    is_wrong = np.fromfile(file, np.uint8) != np.frombuffer(*files.values(), np.uint8)
    assert (is_wrong.reshape(223, -1).sum(axis=0) > 16).any()
    report = verify(folder)
    assert report.is_repairable and report.margin == 0
    assert repair(folder).ok and snapshot(folder) == before


def test_data_that_is_nearly_blank_by_nature(tmp_path):
    rng = np.random.default_rng(0)
    sparse = (rng.integers(1, 256, 1_000_000) * (rng.random(1_000_000) < 0.02)).astype(np.uint8)
    folder, before = protected(tmp_path, {"sparse": sparse.tobytes()}, "rs:n=255,k=223")
    change_at_random(files_of(folder), 0.01, rng)
    assert repair(folder).ok and snapshot(folder) == before


def test_margin_follows_the_worst_word(tmp_path):
    folder, _ = protected(tmp_path, random_files([24 * 65536]))
    (file,) = files_of(folder)
    with rotting(file) as content:
        content[5] ^= 1
    assert verify(folder).margin == 15 / 16  # one erasure of 16
    overwrite([file], 0, 12 * 65536)
    assert verify(folder).margin == 4 / 16
    overwrite([file], 0, 17 * 65536)
    assert verify(folder).lost[0].lost == [(0, 17 * 65536)]


def test_too_many_sectors_are_lost_and_never_wrong(tmp_path):
    files = random_files([2_000_000])
    folder, _ = protected(tmp_path, files)
    (file,) = files_of(folder)
    zero_sectors([file], 0.55, np.random.default_rng(0))
    (report,) = repair(folder).lost
    content, (original,) = bytearray(file.read_bytes()), files.values()
    for start, end in report.lost:
        content[start:end] = original[start:end]
    assert content == original


@pytest.mark.parametrize("name", ["ccsds", "rs:n=15,k=11", "bch:n=255,t=4", "rs:n=255,k=223,interleave=2"])
def test_codes_that_are_not_linear_over_bytes_are_refused(tmp_path, name):
    with pytest.raises(AgcError, match="use "):
        protected(tmp_path, {"file": b"data"}, name)
    assert os.listdir(tmp_path) == ["set"]
