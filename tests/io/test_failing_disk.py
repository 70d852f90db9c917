"""A disk whose bad sectors fail every read that touches them."""

import errno
import io
import json
import os
from collections import Counter
from pathlib import Path

import pytest
from helpers import random_bytes

from agc.io import bad_sectors

DATA = random_bytes(600_000)


@pytest.fixture
def disk(monkeypatch):
    """Put sector numbers into `bad`. `tries` counts the reads that touch each of them."""

    class Disk(io.FileIO):
        bad = frozenset()
        error = errno.EIO

        def readinto(self, buffer):
            touched = range(self.tell() // 512, -(-(self.tell() + len(buffer)) // 512))
            hit = [sector for sector in Disk.bad if sector in touched]
            Disk.tries.update(hit)
            if hit:
                raise OSError(Disk.error, os.strerror(Disk.error))
            return super().readinto(buffer)

    Disk.tries = Counter()
    monkeypatch.setattr(bad_sectors, "FileIO", Disk)
    return Disk


def report():
    return json.loads(Path("report").read_text().splitlines()[0])


@pytest.mark.parametrize("form", ["", "--hex"])
def test_bad_sectors_are_erasures(cli, disk, form):
    cli(f"encode {form} -o file.agc", stdin=DATA)
    last = (os.path.getsize("file.agc") - 1) // 512
    disk.bad = {0, 7, 8, *range(400, 440), last}
    ran = cli("decode file.agc --report report")
    assert ran.status == 0 and Path("file").read_bytes() == DATA and "unreadable" in ran.err
    assert report()["unreadable"] == 43 * 512 + os.path.getsize("file.agc") - last * 512
    assert max(disk.tries.values()) == 2
    assert cli("verify file.agc").status == 3


def test_past_repair_all_that_can_be_read_is_saved(cli, disk):
    cli("encode -o file.agc", stdin=DATA)
    disk.bad = set(range(400, 800))
    ran = cli("decode file.agc --report report")
    ((start, end),) = report()["lost"]
    assert ran.status == 1 and end - start < 400 * 512 + 2048 and "205 kB" in ran.err
    saved = Path("file.partial").read_bytes()
    assert saved[:start] == DATA[:start] and saved[end:] == DATA[end:]
    assert sum(count - 1 for count in disk.tries.values()) < 70  # once it is clear that whole pages fail, one try each


def test_mapped_sectors_are_not_read(cli, disk):
    cli("encode -o file.agc", stdin=DATA)
    disk.bad = set(range(100, 160))
    Path("map").write_text(f"{100 * 512} {60 * 512}\n")
    assert cli("decode file.agc --erasure-map map").status == 0
    assert Path("file").read_bytes() == DATA and not disk.tries


@pytest.mark.parametrize("form", ["", "--hex"])
@pytest.mark.parametrize("condemned", ["100000 300000", "0 99999999"])
def test_map_that_condemns_too_much_is_overruled_as_a_last_resort(cli, form, condemned):
    cli(f"encode {form} -o file.agc", stdin=DATA)
    Path("map").write_text(condemned)
    assert cli("decode file.agc --erasure-map map").status == 0 and Path("file").read_bytes() == DATA


def test_bad_sector_in_bare_words(cli, disk):
    code = "-c ccsds:interleave=16 --raw"
    cli(f"encode {code} -o words", stdin=DATA)
    disk.bad = {3, 900}
    ran = cli(f"decode {code} words")
    assert (ran.status, ran.out) == (0, DATA) and "1024 erasures" in ran.err and "unreadable" in ran.err
    disk.bad = {3, 4}
    assert cli(f"decode {code} words").status == 1


def test_device_that_has_gone_is_an_error(cli, disk):
    cli("encode -o file.agc", stdin=DATA)
    disk.bad, disk.error = {9}, errno.ENODEV
    assert cli("decode file.agc").refused("no such device") and not Path("file").exists()


def test_positions_count_from_where_the_descriptor_stands(tmp_path, disk):
    from agc.io.streams import read

    (tmp_path / "file").write_bytes(DATA[:5000])
    disk.bad = {2}
    with (tmp_path / "file").open("rb", buffering=0) as file:
        file.seek(100)
        stream = bad_sectors.FailingDisk(file.fileno())
        assert read(stream, 9999).tobytes() == DATA[100:1024] + bytes(512) + DATA[1536:5000]
    assert stream.unreadable.ranges(0, 5000) == [(924, 1436)]
