"""The table in docs/side-files.md, on a set just over 32 MiB."""

import os

import numpy as np
import pytest
from side_sets import (
    change_at_random,
    copy_set,
    files_of,
    overwrite,
    random_files,
    rotting,
    snapshot,
    write_tree,
    zero_sectors,
)

from agc.codes import registry
from agc.formats.side_file.matrix import Matrix
from agc.formats.side_file.protect import code_for, protect
from agc.formats.side_file.recover import Solver
from agc.formats.side_file.repair import repair, verify

MIB = 1 << 20
SIZES = [20 * MIB + 5, 0, 1, 6 * MIB, *np.random.default_rng(0).integers(1, 45_000, 300).tolist()]
SIZE = sum(SIZES)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    base = tmp_path_factory.mktemp("original")
    write_tree(base / "set", random_files(SIZES) | {"empty folder": None})
    protect([str(base / "set")])
    return base, snapshot(base / "set")


def random_errors(files, side, rng):
    change_at_random([*files, side], 0.03, rng)


def stretch(files, side, rng):
    overwrite(files, int(rng.integers(SIZE * 87 // 100)), SIZE * 13 // 100, rng.bytes)


def end_cut_off(files, side, rng):
    with rotting(files[0]) as content:
        del content[-SIZE * 13 // 100 :]


def sectors(files, side, rng):
    zero_sectors([*files, side], 0.08, rng)


def files_deleted(files, side, rng):
    gone = 0
    for path in rng.permutation(files):
        if gone + path.stat().st_size <= SIZE * 8 // 100:
            gone += path.stat().st_size
            path.unlink()


def zeros_and_then_errors(files, side, rng):
    overwrite(files, int(rng.integers(SIZE // 2)), SIZE * 5 // 100)
    change_at_random([*files, side], 0.01, rng)


def shifts_and_moves(files, side, rng):
    with rotting(files[0]) as content:
        del content[15 * MIB : 18 * MIB + 1]
        content[7 * MIB : 7 * MIB] = b"x"
        del content[100:107]
    largest_other = max(files[1:], key=os.path.getsize)
    largest_other.rename(largest_other.parent.parent / "elsewhere")
    files[-1].parent.rename(files[-1].parent.with_name("renamed"))


def quarter_of_the_side_file(where, is_cut):
    def damage(files, side, rng):
        with rotting(side) as content:
            quarter = len(content) // 4
            start = int(where * 3 * quarter)
            content[start : start + quarter] = b"" if is_cut else rng.bytes(quarter)
        overwrite(files, MIB, SIZE * 5 // 100)

    return damage


def quarter_of_its_sectors(files, side, rng):
    zero_sectors([side], 0.25, rng)
    overwrite(files, MIB, SIZE * 5 // 100)


DAMAGE = {
    **{each.__name__: each for each in (random_errors, stretch, end_cut_off, sectors, files_deleted)},
    **{each.__name__: each for each in (zeros_and_then_errors, shifts_and_moves, quarter_of_its_sectors)},
    "first_quarter_overwritten": quarter_of_the_side_file(0, is_cut=False),
    "first_quarter_cut_off": quarter_of_the_side_file(0, is_cut=True),
    "a_quarter_cut_out": quarter_of_the_side_file(0.4, is_cut=True),
    "last_quarter_cut_off": quarter_of_the_side_file(1, is_cut=True),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_promised_damage_is_repaired(original, tmp_path, kind):
    base, before = original
    copy_set(base, tmp_path)
    side = tmp_path / "set.agp"
    seed = int(os.environ.get("AGC_SEED", 0))
    DAMAGE[kind](files_of(tmp_path / "set"), side, np.random.default_rng(seed))
    report = repair(str(side))
    assert report.ok and any(each.is_repaired for each in report.files)
    assert snapshot(tmp_path / "set") == before
    assert side.read_bytes() == (base / "set.agp").read_bytes()
    assert sorted(os.listdir(tmp_path)) == ["set", "set.agp", "set.agp.undo"]


def test_size_of_the_side_file(original):
    assert SIZE > 32 * MIB
    assert (original[0] / "set.agp").stat().st_size <= 0.15 * SIZE + 16384 + 150 * len(SIZES)
    report = verify(str(original[0] / "set"), deep=True)
    assert report.ok and report.margin == 1


@pytest.mark.parametrize("sizes", [[], [0], [1], [5000], [100_000], [3] * 2000])
def test_size_for_small_sets(tmp_path, sizes):
    write_tree(tmp_path / "set", random_files(sizes) | {"": None})
    assert protect([str(tmp_path / "set")]).side_size <= 0.15 * sum(sizes) + 16384 + 150 * len(sizes)
    assert verify(str(tmp_path / "set")).ok


def test_least_overhead(original, tmp_path):
    side = str(tmp_path / "one percent.agp")
    largest = files_of(original[0] / "set")[0]
    assert (
        protect([str(largest)], side, base=str(original[0]), code=code_for(0.01)).side_size <= 0.01 * SIZES[0] + 16384
    )


@pytest.mark.parametrize("is_group", [False, True])
def test_a_hole_of_14_percent_is_solvable_wherever_it_falls(is_group):
    """Rows in their own order would be whole fibres, and fail from about 11% on."""
    solver = Solver(Matrix(registry.code("hermitian:q=16,k=3584"), 1, [], is_group), None)
    for first in range(0, 3584 - 502, 97):
        assert solver._system(np.arange(first, first + 502)) is not None, first
