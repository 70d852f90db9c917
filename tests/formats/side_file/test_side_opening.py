"""Finding the index in a side file whose damage is heavy, or misleads."""

import os

import numpy as np
import pytest
from side_forgery import around, header, layout_of
from side_sets import SECTOR, change_at_random, files_of, random_files, rotting, snapshot, write_tree

from agc.formats.side_file.format import BANDS, COPIES
from agc.formats.side_file.opening import open_side_file
from agc.formats.side_file.protect import protect
from agc.formats.side_file.repair import repair, verify
from agc.formats.side_file.report import SideFileLost
from agc.support.errors import AgcError


def side_file_for(base, files):
    write_tree(base / "set", files | {"": None})
    protect([str(base / "set")], force=True)
    return (base / "set.agp").read_bytes()


def opened(path):
    with open_side_file(str(path), None) as side:
        return side.layout, side.is_shifted


def with_long_names(count):
    rng = np.random.default_rng(0)
    return {rng.bytes(120).hex(): b"x" for _ in range(count)}


SETS = {"empty": {}, "one byte": {"a": b"1"}, "small": random_files([900] * 60), "many names": with_long_names(1100)}


@pytest.fixture(scope="module", params=SETS)
def written(request, tmp_path_factory):
    base = tmp_path_factory.mktemp("set")
    return side_file_for(base, SETS[request.param]), layout_of(base / "set.agp")


def test_index_survives_random_errors(written, tmp_path):
    content, layout = written
    for seed in range(5):
        (tmp_path / "set.agp").write_bytes(content)
        change_at_random([tmp_path / "set.agp"], 0.03, np.random.default_rng(seed))
        assert layout_of(tmp_path / "set.agp") == layout


@pytest.mark.parametrize("kind", ["zeroed", "overwritten", "cut out", "from another place"])
def test_index_survives_any_quarter(written, tmp_path, kind):
    content, layout = written
    rng = np.random.default_rng(0)
    quarter = len(content) // 4
    for start in np.linspace(0, len(content) - quarter, 7, dtype=int).tolist():
        other = (2 * content)[start + len(content) // 3 :][:quarter]
        filler = {"zeroed": bytes(quarter), "overwritten": rng.bytes(quarter), "cut out": b""}.get(kind, other)
        (tmp_path / "set.agp").write_bytes(content[:start] + filler + content[start + quarter :])
        assert layout_of(tmp_path / "set.agp") == layout, start


@pytest.fixture(scope="module")
def versions(tmp_path_factory):
    """Two side files of one set, before and after an edit that kept every size."""
    base = tmp_path_factory.mktemp("versions")
    return [side_file_for(base, random_files([3 << 20], seed)) for seed in (1, 2)]


@pytest.fixture
def side(tmp_path, versions):
    write_tree(tmp_path / "set", random_files([3 << 20], 2))
    (tmp_path / "set.agp").write_bytes(versions[1])
    return tmp_path / "set.agp"


@pytest.mark.parametrize("kept", [0, 9, 17])
def test_stale_sectors_at_all_headers_but_one(side, versions, kept):
    layout = layout_of(side)
    with rotting(side) as content:
        for copy in set(range(COPIES)) - {kept}:
            start = layout.header_position(copy) // SECTOR * SECTOR
            content[start : start + SECTOR] = versions[0][start : start + SECTOR]
    assert repair(str(side)).ok and side.read_bytes() == versions[1]


def test_every_other_header_is_from_a_different_side_file(side, versions):
    layout = layout_of(side)
    with rotting(side) as content:
        for copy in range(COPIES - 1):
            start = layout.header_position(copy)
            content[start : start + 128] = header(1, copy, layout.index_size, layout.parity_size, bytes([copy]) * 16)
    assert repair(str(side)).ok and side.read_bytes() == versions[1]


@pytest.mark.parametrize("cut", [0, 5000])
@pytest.mark.parametrize("start", [0, 100])
def test_a_whole_small_side_file_in_the_damage_is_not_taken_for_this_one(side, versions, tmp_path, start, cut):
    small = side_file_for(tmp_path / "other", {"a": b"1"})
    with rotting(side) as content:
        content[start : start + len(small)] = small
        del content[len(content) - cut :]
    assert repair(str(side)).ok and side.read_bytes() == versions[1]
    assert not (tmp_path / "set" / "a").exists()


def test_a_misplaced_header_shifts_no_band(side):
    """Even where no tag is left to show where the bands are."""
    layout = layout_of(side)
    with rotting(side) as content:
        start = layout.header_position(5)
        content[start : start + 256] = content[start + 128 : start + 256] + content[start : start + 128]
        for band in range(BANDS):
            content[layout.band_position(band) + layout.index_row_size - 1] ^= 1
    assert opened(side) == (layout, False)


def test_without_a_header_of_its_own_it_is_lost_and_left_alone(side, versions):
    layout = layout_of(side)
    with rotting(side) as content:
        for start in map(layout.header_position, range(COPIES)):
            content[start : start + 128] = versions[0][start : start + 128]
    with pytest.raises(SideFileLost):
        repair(str(side))
    assert side.read_bytes() == content


def test_a_stray_header_of_a_newer_version_is_only_damage(side, versions):
    with rotting(side) as content:
        content[:128] = header(2, 0, 1, 1, bytes(16))
    assert repair(str(side)).ok and side.read_bytes() == versions[1]


def test_a_newer_version_is_not_healed_into_a_side_file_that_it_holds(side, versions):
    side.write_bytes(around(b"index", version=3) + versions[1])
    with pytest.raises(AgcError, match="version 3"):
        repair(str(side))


def test_a_set_that_was_renamed_with_its_side_file(tmp_path):
    write_tree(tmp_path / "set", random_files([9000, 100, 30_000, 5]))
    before = snapshot(tmp_path / "set")
    protect([str(tmp_path / "set")])
    (tmp_path / "set").rename(tmp_path / "other")
    (tmp_path / "set.agp").rename(tmp_path / "other.agp")
    assert verify(str(tmp_path / "other")).ok
    files_of(tmp_path / "other")[1].unlink()
    assert repair(str(tmp_path / "other.agp")).ok and snapshot(tmp_path / "other") == before
    assert sorted(os.listdir(tmp_path)) == ["other", "other.agp", "other.agp.undo"]


def test_a_side_file_is_not_turned_on_a_stranger_by_its_name(tmp_path):
    write_tree(tmp_path, {"file": b"protected", "other": b"unrelated"})
    protect([str(tmp_path / "file")], str(tmp_path / "other.agp"))
    (tmp_path / "file").unlink()
    assert repair(str(tmp_path / "other.agp"), force=True).ok
    assert [(tmp_path / name).read_bytes() for name in ("file", "other")] == [b"protected", b"unrelated"]
