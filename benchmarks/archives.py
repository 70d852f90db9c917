"""Archives: the time, the memory and the bytes read of each job, at two sizes that are ten times apart."""

import json
import os
from pathlib import Path

from measure import MB, best, cost_of, shell, table
from side_files import GB, rotting

PHOTO = 5 * MB


def _many_files(count):
    for number in range(count):
        folder = f"set/{number // 50_000}/{number // 500}"
        if number % 500 == 0:
            os.makedirs(folder)
        _sparse_file(f"{folder}/IMG_{number:07}.jpg", 1000, number)


def _much_data(gigabytes):
    for number in range(gigabytes * 20):
        os.makedirs(f"set/{number // 100}", exist_ok=True)
        _sparse_file(f"set/{number // 100}/MOV_{number:07}.mp4", GB // 20, number)


def _sparse_file(path, size, number):
    with open(path, "wb") as file:
        file.truncate(size)
    os.utime(path, ns=(0, 1_700_000_000 * 10**9 + number * 1_000_001))


def _jobs():
    """Yield each job's name and its command, after making the set ready for it."""
    files = sorted(Path("set/0").rglob("*.*"))
    yield "Protect", "agc protect -q --groups set"
    yield "Verify", "agc verify -q set"
    yield "`verify --oldest 10%`", "agc verify -q --oldest 10% set"
    update = "agc protect -q --update --json set > report"
    yield "Update, nothing changed", update
    assert json.loads(Path("report").read_text())["written_groups"] == 0
    changes = {
        "added": lambda: Path("set/0/new.jpg").write_bytes(os.urandom(PHOTO)),
        "edited": lambda: files[1].write_bytes(os.urandom(files[1].stat().st_size)),
        "deleted": files[2].unlink,
    }
    for change, make in changes.items():
        make()
        yield f"Update, one file {change}", update
        assert json.loads(Path("report").read_text())[change] == 1
    right = files[1].read_bytes()
    with rotting(files[1]) as file:
        file.write(b"rot")
    yield "`repair --only` of one file", f"agc repair -q set --only {files[1].name}"
    assert files[1].read_bytes() == right


def _large_file():
    """A file that fills many groups is read whole if it is damaged, and its checksums are held in memory."""
    shell("rm -rf set set.agp set.agp.undo && mkdir set")
    _sparse_file("set/disk.img", 10 * GB, 0)
    row = table("Job on one file of 10 GB", "Seconds", "Peak MB", "MB read")
    row("Protect", *cost_of("agc protect -q --groups set"))
    with rotting("set/disk.img") as file:
        file.write(b"rot")
    row("Repair", *cost_of("agc repair -q set --only disk.img"))
    with open("set/disk.img", "rb") as file:
        assert file.read(3) == bytes(3)


def run():
    sets = {
        "100,000 files": lambda: _many_files(100_000),
        "1,000,000 files": lambda: _many_files(1_000_000),
        "10 GB": lambda: _much_data(10),
        "100 GB": lambda: _much_data(100),
    }
    _much_data(1)
    for _, line in _jobs():  # so that no measured run compiles
        shell(line)
    row = table("Set", "Job", "Seconds", "Peak MB", "MB read")
    for name, make in sets.items():
        shell("rm -rf set set.agp set.agp.undo report")
        make()
        for job, line in _jobs():
            taken, peak, read = cost_of(line)
            row(name, job, taken, peak, read)
            if "nothing" in job:
                row(
                    name,
                    "`find -printf '%s %T@'`",
                    best(lambda: shell("find set -printf '%s %T@' > /dev/null"), 3),
                    "",
                    "",
                )
    _large_file()
