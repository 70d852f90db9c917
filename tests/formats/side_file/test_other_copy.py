"""Two copies that are each past repair make one."""

import os
import shutil

import numpy as np
import pytest
from side_repairs import CODE, noise
from side_sets import change_at_random, overwrite, rotting, snapshot, write_tree

import agc

FILES = {"a": noise(300_000), "in/b": noise(90_001), "c": noise(700)}


@pytest.fixture(params=[None, 1 << 17], ids=["one side file", "groups"])
def right(request, cli):
    write_tree("here/p", FILES)
    agc.protect("here/p", code=CODE, group_size=request.param)
    shutil.copytree("here", "there")
    return snapshot("here/p")


def test_sectors_that_alternate(right, cli):
    for start in range(0, 300_000, 8192):
        overwrite(["here/p/a"], start, 4096)
        overwrite(["there/p/a"], start + 4096, 4096, lambda size: b"x" * size)
    os.remove("here/p/in/b")
    overwrite(["there/p/in/b"], 5000, 10)  # lost in both, which leaves it to the parity
    assert cli("verify here/p").status == 1 == cli("verify there/p").status
    damaged, there = snapshot("here/p"), snapshot("there")
    assert cli("repair here/p --from there").status == 0
    assert snapshot("here/p") == right and snapshot("there") == there
    undone = agc.repair("here/p", undo=True)
    assert undone.ok and undone.kept and snapshot("here/p") == damaged


def test_a_copy_with_errors_in_every_sector_is_better_than_nothing(right):
    os.remove("here/p/a")
    change_at_random(["there/p/a"], 0.005, np.random.default_rng(0))
    assert agc.repair("here/p", from_="there", output="out").ok and snapshot("out/p") == right


def test_a_copy_that_has_shifted(right):
    os.remove("here/p/in/b")
    with rotting("there/p/in/b") as content:
        content[:0] = b"a caption"
    assert agc.repair("here/p", from_="there", only="b").ok and snapshot("here/p") == right


def test_parity_comes_from_the_copy_too(cli):
    write_tree("here/p", FILES)
    size = agc.protect("here/p", code=CODE).side_size
    shutil.copytree("here", "there")
    right = snapshot("here")
    overwrite(["here/p.agp"], 0, size // 3)
    for base in ("here", "there"):
        overwrite([f"{base}/p/a"], 0, 53_248)
    assert agc.verify("here/p").lost and agc.repair("here/p", from_="there", no_undo=True).ok
    assert snapshot("here") == right


def test_other_content_is_never_taken(right):
    os.remove("here/p/a")
    write_tree("there/p", {"a": noise(300_000, 1)})
    assert agc.repair("here/p", from_="there").lost and not os.path.exists("here/p/a")


@pytest.mark.parametrize(("more", "cure"), [("nowhere", "--from"), ("there/p", "holds"), ("here", "another copy")])
def test_refusals(right, cli, more, cure):
    assert cli("repair here/p --from", more).refused(cure)
    assert cli("repair here/p --from there -o there").refused("another copy")
