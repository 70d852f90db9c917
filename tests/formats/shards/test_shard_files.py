"""Splitting, joining, verifying and repairing, with every kind of loss."""

import errno
import io
import json
import os
import random
import struct
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pytest
from helpers import random_bytes

import agc
from agc.codes.shards import ShardCode
from agc.encoders import sampling
from agc.formats import header_blocks
from agc.formats.shards import finding
from agc.formats.shards.format import MARKER, Original, ShardLayout
from agc.io import atomic, bad_sectors, system

DATA = random_bytes(50_000)


def split(data=DATA, k=10, m=4, folder="s", name="f"):
    return [Path(path) for path in agc.split(io.BytesIO(data), k, m, name=name, output=folder)]


def contents(folder="s"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def overwrite(path, start, new):
    with path.open("r+b") as file:
        file.seek(start, os.SEEK_END if start < 0 else os.SEEK_SET)
        file.write(new)


def joins(cli, data=DATA, shards="s"):
    ran = cli(f"join {shards} -o -")
    return ran.status == 0 and ran.out == data


def is_mended(cli, before):
    return [cli(f"{verb} s").status for verb in ("verify", "repair", "verify")] == [3, 0, 0] and contents() == before


@pytest.mark.parametrize(("size", "k", "m"), [(0, 2, 1), (1, 1, 1), (7, 10, 4), (1_500_001, 2, 3), (40_001, 250, 50)])
def test_any_k_in_any_order_under_any_names(cli, size, k, m):
    data, rng = random_bytes(size), random.Random(size)
    chosen = rng.sample(split(data, k, m), k)
    names = [f"x{index}" for index in range(k + 1)]
    for name, path in zip(names, [*chosen, chosen[0]]):
        Path(name).write_bytes(path.read_bytes())
    assert cli("join", *names).status == 0 and Path("f").read_bytes() == data
    assert cli("verify", *names).status == 3


def test_file_and_pipe_give_the_same_shards(cli):
    Path("f").write_bytes(DATA)
    os.chmod("f", 0o640)
    assert json.loads(cli("split f -o s --json").text)["shards"] == [f"s/f.{number:02}.ags" for number in range(14)]
    assert cli("split -o t", stdin=DATA).refused("--name")
    assert cli("split -o t --name f", stdin=DATA).status == 0 and contents("t") == contents()
    assert cli("join s -o out/").status == 0 and os.stat("out/f").st_mode & 0o777 == 0o640
    assert cli("split f --data 65535").refused("65535") and cli("split f --name a/b").refused("--name")


@pytest.mark.parametrize("size", [2000, 50_000, 6_000_000])
def test_three_lost_and_a_hole_in_each_of_the_others(cli, size):
    data = random_bytes(size)
    paths = split(data)
    before = contents()
    for path in paths[1:4]:
        path.unlink()
    for place, path in enumerate([paths[0], *paths[4:]]):
        length = path.stat().st_size
        overwrite(path, place * length // 11, bytes(length // 16))
    assert joins(cli, data) and is_mended(cli, before)


HARMS = {
    "start": lambda shard: bytes(700) + shard[700:],
    "both ends": lambda shard: bytes(700) + shard[700:-700] + bytes(700),
    "cut short": lambda shard: shard[:-2001],
    "start cut off": lambda shard: shard[701:],
    "insertion": lambda shard: shard[:900] + b"more" + shard[900:],
    "every header": lambda shard: shard.replace(MARKER, bytes(8)),
}


@pytest.mark.parametrize("harm", HARMS)
def test_harmed_shard_serves_where_no_other_can(cli, harm):
    paths = split(k=5, m=1)
    before = contents()
    paths[2].write_bytes(HARMS[harm](paths[2].read_bytes()))
    overwrite(paths[0], 6000, bytes(300))
    assert joins(cli) and is_mended(cli, before)


def test_two_damaged_copies_make_one_good_shard(cli):
    paths = split(k=2, m=1)
    paths[2].unlink()
    Path("s/copy").write_bytes(paths[0].read_bytes())
    overwrite(paths[0], 1000, bytes(5000))
    overwrite(Path("s/copy"), 9000, bytes(5000))
    assert joins(cli) and cli("repair s").status == 0 and Path("s/copy").read_bytes() == paths[0].read_bytes()


def test_unreadable_sectors_are_erasures(cli, monkeypatch):
    paths = split(k=2, m=1)
    before, read_at = contents(), finding.read_at
    bad = {paths[0].stat().st_ino: 0, paths[1].stat().st_ino: 20, paths[2].stat().st_ino: 30}

    def failing(descriptor, position, buffer):
        sector = bad.get(os.fstat(descriptor).st_ino)
        if sector is not None and position // 512 <= sector <= (position + len(buffer) - 1) // 512:
            raise OSError(errno.EIO, "Input/output error")
        return read_at(descriptor, position, buffer)

    monkeypatch.setattr(finding, "read_at", failing)
    monkeypatch.setattr(bad_sectors, "read_once", lambda file, *where: failing(file.fileno(), *where))
    assert joins(cli) and agc.verify_shards("s").unreadable == 3 * 512 and is_mended(cli, before)


def test_too_few_say_how_many_more_and_save_the_rest(cli):
    for path in split()[3:9]:
        path.unlink()
    before, ran = contents(), cli("join s --json")
    assert ran.status == 1 and "2 more shards are needed" in ran.err and not Path("f").exists()
    [[start, end]] = json.loads(ran.text)["lost"]
    assert Path("f.partial").read_bytes() == DATA[:start] + bytes(end - start) + DATA[end:] and end - start < 30_100
    assert cli("verify s").status == cli("repair s").status == 1 and contents() == before
    with pytest.raises(agc.DataLost, match="2 more shards"):
        agc.join("s", io.BytesIO())


@pytest.mark.parametrize("has_headers", [True, False])
@pytest.mark.parametrize(
    ("other", "reason"),
    [({"data": DATA[:-1] + b"?"}, "another version"), ({"m": 5}, "--parity 5"), ({"name": "g"}, "another file")],
)
def test_foreign_shard_is_left_out_and_never_replaced(cli, other, reason, has_headers):
    paths, foreign = split(), split(folder="t", **other)[9].read_bytes()
    right = paths[9].read_bytes()
    foreign = foreign if has_headers else HARMS["every header"](foreign)
    paths[9].write_bytes(foreign)
    ran = cli("join s -o -")
    assert ran.out == DATA and "f.09.ags: left out" in ran.err and (reason if has_headers else "no shard") in ran.err
    assert cli("join -o -", *paths[:10]).status == 1
    assert [cli(f"{verb} s").status for verb in ("verify", "repair -f", "verify")] == [3, 0, 0]
    assert paths[9].read_bytes() == foreign and Path("s/f.09.1.ags").read_bytes() == right


def test_cells_of_another_version_within_a_shard_are_erased(cli):
    paths, newer = split(), split(DATA[:-2000] + bytes(2000), folder="t")
    before = contents()
    overwrite(paths[9], 4000, newer[9].read_bytes()[4000:])
    assert joins(cli) and is_mended(cli, before)


def test_several_sets_are_checked_each_but_not_joined(cli):
    split()
    others = split(b"other", name="g")
    assert cli("join s").refused("different files") and cli("verify s").status == 0
    for path in others[:5]:
        path.unlink()
    assert [json.loads(line)["ok"] for line in cli("verify s --json").text.splitlines()] == [True, False]


@pytest.mark.parametrize(("counts", "leftover"), [("--data 3 --parity 1", "f.04.ags"), ("--data 99", "f.00.ags")])
def test_shards_that_remain_from_an_earlier_split_are_told_of(cli, counts, leftover):
    split()
    Path("f").write_bytes(b"newer")
    assert "earlier split" not in cli("split f -o s -f").err
    Path("f").write_bytes(b"the newest")
    ran = cli(f"split f -o s -f {counts}")
    assert ran.status == 0 and f"{leftover} and any like it remain" in ran.err
    assert cli("join s -o back").refused("to s/f.13.ags, for 5 bytes")
    assert all(size in cli("verify s").text for size in ("for 5 bytes", "for 10 bytes"))


@pytest.mark.parametrize(("number", "status"), [(0, 1), (2, 3)])
def test_false_tag_never_passes(cli, number, status):
    paths = split(k=2, m=1)
    layout = ShardLayout(finding.find_sets(["s"])[0].original)
    plain = np.zeros_like(layout.new_stripe(0))
    paths[number].write_bytes(layout.stored(0, plain)[number].tobytes())
    assert cli("verify s").status == status
    assert cli("join s").status == (status == 1) and Path("f").exists() == (status != 1)


def test_repair_replaces_only_what_is_a_shard_and_nothing_else(cli):
    paths = split(k=2, m=2)
    before = contents()
    with tarfile.open("s/all.tar", "w") as archive:
        archive.add(paths[1])
    before["all.tar"] = Path("s/all.tar").read_bytes()
    paths[1].unlink()
    paths[2].write_bytes(b"")
    assert is_mended(cli, before)
    assert "nothing needed" in cli("repair", *paths[:2]).err and contents() == before
    assert cli("repair s -o t").status == 0 and contents("t").items() < before.items()
    Path("t/f.00.ags").write_text("mine")
    assert cli("repair s -o t -f").refused("no shard of this set") and cli("verify s --deep").refused("--deep")


def test_nothing_is_overwritten_unasked(cli):
    paths = split()
    Path("f").write_text("mine")
    assert cli("join s").refused("--force") and cli("split f -o s").refused("--force")
    assert cli("join s -f -o", paths[0]).refused("is an input")
    assert cli("verify s -f --report", paths[0]).refused("is an input")
    assert cli("join s -o - --json").refused("standard output")
    before = contents()
    assert cli("split -f --name f -o s", stdin=DATA).status == 0 and contents() == before
    assert cli("join s -f").status == 0 and Path("f").read_bytes() == DATA and cli("verify s").status == 0


@pytest.mark.parametrize("name", [b"../evil", b"/evil", b"..", b"", b"a\0b", b"link"])
def test_stored_name_leads_nowhere_else(cli, name, monkeypatch):
    from blake3 import blake3

    layout = ShardLayout(Original(1, 1, 4, blake3(b"evil").digest(), name))
    plain = layout.new_stripe(0)
    plain[0] = list(b"evil")
    Path("inner").mkdir()
    Path("evil").write_text("mine")
    monkeypatch.chdir("inner")
    os.symlink("../evil", "link")
    Path("x").write_bytes(layout.stored(0, plain)[0].tobytes())
    assert cli("join x -f").refused("-o") and joins(cli, b"evil", "x")
    assert cli("repair x").status == 0 and len(os.listdir()) == 3
    assert contents_outside() == (["evil", "inner"], "mine")


def contents_outside():
    return sorted(os.listdir("..")), Path("../evil").read_text()


def test_newer_version_is_refused_by_its_number(cli):
    Path("f.00.ags").write_bytes(header_blocks.to_blocks([b"\2"], MARKER).tobytes())
    assert all(cli(f"{verb} f.00.ags").refused("version 2", "upgrade") for verb in ("join", "verify", "repair"))


def test_broken_off_replacement_leaves_a_whole_set(cli, monkeypatch):
    split(b"older")
    give_name, calls = atomic._give_name, iter(range(14))

    def until_halfway(*arguments):
        if next(calls) == 7:
            raise KeyboardInterrupt
        return give_name(*arguments)

    monkeypatch.setattr(atomic, "_give_name", until_halfway)
    assert cli("split -f --name f -o s", stdin=DATA).status == 130
    assert joins(cli, shards="-r s")


def test_every_shard_is_synced_before_any_has_its_name(cli, monkeypatch):
    seen, sync = [], system.sync
    os.mkdir("s")
    monkeypatch.setattr(system, "sync", lambda file: (seen.append(len(list(Path("s").glob("*.ags")))), sync(file)))
    split()
    assert seen == [0] * 14 + [14]


def test_wrong_parity_is_never_stored(cli, monkeypatch):
    monkeypatch.setattr(sampling, "_failure", None)
    monkeypatch.setattr(sampling.jit, "reject_compiled_code", lambda: "try again")
    monkeypatch.setattr(ShardCode, "encode", lambda self, data, parity: parity.owner.fill(1))
    assert cli("split --name f -o s", stdin=DATA).refused("failed its check") and not os.listdir("s")


@pytest.mark.parametrize(("k", "m"), [(1, 1), (10, 4), (5000, 1), (60000, 5535)])
def test_overhead_of_large_shards(k, m):
    for share in (4 << 20, (4 << 20) + 1, 10**8):
        assert ShardLayout(Original(k, m, k * share, b"", b"n" * 255)).shard_size < 1.005 * share


@pytest.mark.parametrize(("k", "m"), [(200, 100), (60000, 5535)])
def test_many_shards_with_few_descriptors(tmp_path, k, m):
    (tmp_path / "f").write_bytes(DATA)
    script = f"""
        ulimit -n 32; agc split f --data {k} --parity {m} -o s; rm s/f.*17.ags
        agc repair s; agc join s -o - | cmp - f; test $(ls -A s | wc -l) = {k + m}
    """
    subprocess.run(["bash", "-eo", "pipefail", "-c", script], cwd=tmp_path, check=True)


def test_fuzzed_headers_end_cleanly(cli):
    rng = random.Random(0)
    shard = split(b"some data" * 9, 1, 1)[0].read_bytes()
    formats = ["B", "B", "H", "H", "Q", "32s", "H", "Q"]
    for _ in range(120):
        fields = list(struct.unpack_from("<" + "".join(formats), shard, 8))
        for index in rng.sample([0, 1, 2, 3, 4, 6, 7], rng.randint(1, 2)):
            top = 256 ** struct.calcsize(formats[index])
            fields[index] = rng.choice([0, 1, 2, 3, 200, top - 1, top // 16, rng.randrange(top // 64)])
        record = struct.pack("<" + "".join(formats), *fields) + rng.choice([b"f", rng.randbytes(fields[1])])
        Path("x.ags").write_bytes(
            header_blocks.to_blocks([record], MARKER).tobytes() + shard[128 : rng.choice([200, 999])]
        )
        ran = cli("join x.ags -o -")
        assert ran.status in (1, 2) or ran.out == b"some data" * 9
        assert cli("verify x.ags").status in (1, 2, 3)


@pytest.mark.parametrize("seed", range(40))
def test_fuzzed_damage_is_repaired_or_admitted(cli, seed):
    rng = random.Random(seed)
    data = rng.randbytes(rng.choice([30, 3000, 30_000]))
    k, m = rng.randint(1, 6), rng.randint(1, 3)
    paths, others = split(data, k, m), split(data[:-1] + bytes([data[-1] ^ 1]), k, m, "t")
    right = [path.read_bytes() for path in paths]
    harmed = rng.sample(range(1, k + m), rng.randint(1, k + m - 1))
    for number in harmed:
        shard = right[number]
        start, end = sorted(rng.sample(range(130, len(shard)), 2))
        middle = rng.choice(
            [b"", rng.randbytes(end - start), others[number].read_bytes()[start:end], right[0][start:end]]
        )
        paths[number].write_bytes(shard[:start] + middle + rng.choice([shard[end:], b""]))
    ran = cli("join s -o out --json")
    assert ran.status == 0 or (ran.status == 1 and len(harmed) > m)
    output = bytearray(Path("out.partial" if ran.status else "out").read_bytes().ljust(len(data)))
    for start, end in json.loads(ran.text)["lost"]:
        output[start:end] = data[start:end]
    assert output == data
    assert cli("repair s").status == ran.status
    assert ran.status or set(right) <= set(contents().values())


def test_a_full_pipe_that_does_not_block_is_no_success(tmp_path):
    paths = split(random_bytes(2_000_000), folder=tmp_path)
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with open(reading, "rb"), open(writing, "wb", buffering=0) as pipe, pytest.raises(agc.AgcError, match="blocks"):
        agc.join(paths, pipe)
