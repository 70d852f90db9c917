"""Groups and catalogues with valid checksums and any content are refused or survived, and lead nowhere else."""

import os
import sqlite3
import struct
from contextlib import closing, suppress
from pathlib import Path
from random import Random

import pytest
from blake3 import blake3
from side_forgery import SMALL_CODE, Forgery, around
from side_repairs import noise
from side_sets import snapshot, write_tree

import agc
from agc.formats.archive.opening import open_group
from agc.io.folder import Folder

FILES = {"a": noise(150_000), "in/b": noise(900), "in/c": noise(5000)}
EXTREMES = [bytes(8), b"\xff" * 8, b"\x01" + bytes(7), b"\xff\xff\xff\x7f" + bytes(4), bytes(2) + b"\x01" + bytes(5)]


@pytest.fixture
def outside(cli):
    write_tree("base/p", FILES)
    write_tree("outside", {"x": b"mine"})
    agc.protect("base/p", code=SMALL_CODE, group_size=1 << 16)
    return snapshot("outside")


def survives(cli, outside):
    for line in ("verify base/p", "repair base/p -f", "protect --update base/p", "repair --undo base/p"):
        assert cli(line).status in range(5)
    return snapshot("outside") == outside and set(os.listdir()) == {"base", "outside"}


@pytest.mark.parametrize("seed", range(60))
def test_a_fuzzed_head_of_a_group(cli, outside, seed):
    random = Random(seed)
    path = random.choice(sorted(Path("base/p.agp").glob("*.agp")))
    with Folder("base") as base, open_group(str(path), base) as side:
        index = bytearray(side.packed_index)
        parity = side.reader.read(side.index.matrix.whole(side.index.matrix.parity)).tobytes()
    for _ in range(random.randint(1, 2)):
        at, length = random.choice([(0, 8), (8, 4), (12, 8), (20, 4), (24, 8), (32, 8), (40, 4), (44, 4), (56, 4)])
        index[at : at + length] = random.choice([*EXTREMES, random.randbytes(8)])[:length]
    path.write_bytes(around(bytes(index[: random.choice([None, None, None, 50])]), parity, version=2))
    assert survives(cli, outside)


@pytest.mark.parametrize("name", [b"../outside/x", b"/etc/x", b"q/x", b"p/../../outside/x"])
def test_a_name_outside_the_roots(cli, outside, name):
    forgery = Forgery([(name, b"theirs")], [b"p"])
    head = struct.pack("<8sIQIQQIII", bytes(8), 1, 1 << 16, 1, 0, 0, 1, 1, 0)
    os.mkdir("base/q.agp")
    Path("base/q.agp/000001.agp").write_bytes(around(head + forgery.index(), forgery.parity, version=2))
    ran = cli("repair base/q.agp -f")
    assert ran.status == 1 and "not a valid side file" in ran.err and snapshot("outside") == outside


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE entries SET name = CAST('../outside/x' AS BLOB) WHERE size = 900",
        "UPDATE entries SET name = CAST('../outside/new' AS BLOB) WHERE is_folder AND length(name) > 1",
        "UPDATE entries SET size = 7 WHERE size = 900",
        "UPDATE entries SET size = 'seven', name = 3 WHERE size = 900",
        "UPDATE entries SET owner = 99 WHERE size = 900",
        "UPDATE groups SET fields = '[]'",
        'UPDATE groups SET fields = replace(fields, \'"file": "\', \'"file": "../../outside/\')',
        "DROP TABLE entries",
        "ALTER TABLE entries DROP COLUMN content",
    ],
)
def test_a_forged_catalogue(cli, outside, change):
    content = Path("base/p.agp/catalogue").read_bytes()
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(content[32:])
        database.execute(change)
        database.commit()
        forged = database.serialize()
    Path("base/p.agp/catalogue").write_bytes(content[:16] + blake3(forged).digest(16) + forged)
    files = snapshot("base/p")
    with suppress(agc.AgcError):
        agc.repair("base/p")
    assert snapshot("base/p") == files and survives(cli, outside)
