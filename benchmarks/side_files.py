"""Side files: speed beside par2cmdline-turbo, growth with the set, and what small sets survive."""

import os
import sys
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np
from blake3 import blake3
from measure import MB, par2, random_file, seconds, shell, table, with_peak_memory

import agc

GB = 1000 * MB
REPEATS = 3

# Runs a command line, and notes the average length of its reads from files.
COUNTING_READS = """
import os, sys
from agc.__main__ import main
lengths, preadv = [], os.preadv
def counted(*arguments):
    lengths.append(preadv(*arguments))
    return lengths[-1]
os.preadv, leave = counted, os._exit
def note(status):
    with open("reads", "w") as file:
        print(sum(lengths) / len(lengths), file=file)
    leave(status)
os._exit = note
try:
    main()
except SystemExit as stop:
    note(stop.code or 0)
"""


@contextmanager
def rotting(path):
    """The file, open for damage that leaves its modification time alone."""
    status = os.stat(path)
    with open(path, "r+b") as file:
        yield file
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def make_hole(path, size):
    with rotting(path) as file:
        file.seek(os.path.getsize(path) // 3)
        for start in range(0, size, 50 * MB):
            file.write(bytes(min(50 * MB, size - start)))
    os.sync()


def digest(path):
    """Of a file, or of all in a folder."""
    hasher = blake3(max_threads=blake3.AUTO)
    for file in sorted(Path(path).rglob("*")) if os.path.isdir(path) else [Path(path)]:
        if file.is_file():
            hasher.update(os.fsencode(file)).update_mmap(file)
    return hasher.digest()


def beside_par2():
    """One file of 1 GB in the page cache. The two tools take turns."""
    program = par2()
    random_file("data", GB)
    right, status = digest("data"), os.stat("data")
    shell("agc protect -q data")
    make_hole("data", MB)
    shell("agc repair -q data")  # so that no timed run compiles

    def forget():
        shell("rm -f data.1")  # par2 keeps the damaged file, and gives the repaired one a new time
        os.utime("data", ns=(status.st_atime_ns, status.st_mtime_ns))
        os.sync()

    jobs = [  # the job, what comes before each run, and the two commands
        ("protect", forget, "agc protect -qf data", f"rm -f *.par2; {program} create -qq -r14 data"),
        ("verify, clean", forget, "agc verify -q data", f"{program} verify -qq data.par2"),
        ("repair a 1 MB hole", lambda: make_hole("data", MB), "agc repair -q data", f"{program} repair -qq data.par2"),
        (
            "repair a 12% hole",
            lambda: make_hole("data", 120 * MB),
            "agc repair -q data",
            f"{program} repair -qq data.par2",
        ),
    ]
    row = table("Job on 1 GB", "par2cmdline-turbo s", "agc s", "Ratio")
    for job, prepare, *lines in jobs:
        times = [[], []]
        for _ in range(REPEATS):
            for taken, line in zip(times, lines if program else lines[:1]):
                prepare()
                taken.append(seconds(lambda line=line: shell(line)))
                assert digest("data") == right
                forget()
        ours, theirs = median(times[0]), median(times[1] or [0])
        row(job, theirs or "", ours, f"{theirs / ours:.1f}x" if program else "")


def scaling():
    """Seconds, peak MB, and the average length of a read."""
    Path("counting.py").write_text(COUNTING_READS)
    row = table("Set", *(f"{job}: s; MB; KiB a read" for job in ("Protect", "Verify", "Repair 8% gone")))

    def measure(label, damage):
        right = digest("set")
        cells = []
        for command in ("protect", "verify", "repair"):
            if command == "repair":
                damage()
            os.sync()
            taken, megabytes = with_peak_memory(f"{sys.executable} counting.py {command} -q set")
            cells.append(f"{taken:.3g}; {megabytes:.0f}; {float(Path('reads').read_text()) / 1024:.0f}")
        assert digest("set") == right
        row(label, *cells)
        shell("rm -r set set.agp set.agp.undo")

    for size in (1, 10):
        random_file("set", size * GB)
        measure(f"One file of {size} GB", lambda size=size: make_hole("set", size * GB * 8 // 100))
    rng = np.random.default_rng(0)
    for count in (10_000, 100_000):
        paths = [Path(f"set/{number // 500}/IMG_{number:06}.jpg") for number in range(count)]
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(rng.bytes(int(rng.integers(20_000))))
        gone = rng.permutation(count)[: count * 8 // 100]
        measure(f"{count:,} files of 10 kB", lambda paths=paths, gone=gone: [paths[each].unlink() for each in gone])


def _errors(data, share, rng):
    hit = rng.choice(len(data), round(share * len(data)), replace=False)
    data[hit] ^= rng.integers(1, 256, len(hit), np.uint8)


def _stretch(data, share, rng):
    length = round(share * len(data))
    start = rng.integers(len(data) - length + 1)
    data[start : start + length] = rng.integers(0, 256, length)


def _sectors(data, share, rng):
    count = -(-len(data) // 4096)
    for sector in rng.choice(count, round(share * count), replace=False):
        data[4096 * sector : 4096 * (sector + 1)] = 0


def _zeros_and_errors(data, share, rng):
    length = round(share * len(data))
    start = rng.integers(len(data) - length + 1)
    data[start : start + length] = 0
    _errors(data, 0.01, rng)


DAMAGE = {
    "3% of bytes": (_errors, 0.03),
    "A stretch of 13%": (_stretch, 0.13),
    "8% of sectors": (_sectors, 0.08),
    "5% zeroed and 1%": (_zeros_and_errors, 0.05),
}


def _damage_file(original, damage, share, rng):
    data = np.frombuffer(original, np.uint8).copy()
    damage(data, share, rng)
    with rotting("file") as file:
        file.write(data)


def by_damage():
    """How long each promised damage takes to repair, after a run on a small file has compiled what it needs."""
    row = table("Damage to 200 MB", "Repair s", "MB")
    rng = np.random.default_rng(0)
    for kind, (damage, share) in DAMAGE.items():
        for size in (MB, 200 * MB):
            original = rng.bytes(size)
            Path("file").write_bytes(original)
            shell("agc protect -qf file")
            _damage_file(original, damage, share, rng)
            os.sync()
            figures = with_peak_memory("agc repair -q file")
            assert Path("file").read_bytes() == original
        row(kind, *figures)


def cost_of_undo():
    """The same repair with an undo record and without, in turns. Each record is then used, and checked."""
    rng = np.random.default_rng(0)

    def one_file(size):
        random_file("set", size)

    def many_files():
        for number in range(10_000):
            path = Path(f"set/{number // 500}/IMG_{number:06}.jpg")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(rng.bytes(int(rng.integers(1, 20_000))))

    def in_the_file(damage, share):
        data = np.fromfile("set", np.uint8)
        damage(data, share, rng)
        with rotting("set") as file:
            file.write(data)

    def in_many_files():
        for number, path in enumerate(sorted(Path("set").glob("*/*"))[::12]):
            if number % 2:
                path.unlink()
            else:
                with rotting(path) as file:
                    file.write(b"rot")

    jobs = {
        "A 1 MB hole in 1 GB": (lambda: one_file(GB), lambda: make_hole("set", MB)),
        "A 12% hole in 1 GB": (lambda: one_file(GB), lambda: make_hole("set", 120 * MB)),
        "12% of 1 GB overwritten with noise": (lambda: one_file(GB), lambda: in_the_file(_stretch, 0.12)),
        "8% of the sectors of 200 MB": (lambda: one_file(200 * MB), lambda: in_the_file(_sectors, 0.08)),
        "3% of the bytes of 200 MB": (lambda: one_file(200 * MB), lambda: in_the_file(_errors, 0.03)),
        "8% of 10,000 files rotten or deleted": (many_files, in_many_files),
    }
    row = table("Damage", "With --no-undo s", "With a record s", "Cost", "Record MB")
    for job, (make, damage) in jobs.items():
        make()
        right = digest("set")
        shell("agc protect -q set")
        damage()
        damaged = digest("set")
        shell("agc repair -q set && agc repair -q --undo set && cp -a set damaged")
        times = {"--no-undo": [], "": []}
        for _ in range(7):
            for flag, taken in times.items():
                shell("rm -rf set set.agp.undo && cp -a damaged set && sync")
                taken.append(seconds(lambda flag=flag: shell(f"agc repair -q {flag} set")))
                assert digest("set") == right
        size = os.path.getsize("set.agp.undo/000001")
        shell("agc repair -q --undo set")
        assert digest("set") == damaged
        without, recorded = map(min, times.values())
        row(job, without, recorded, f"{recorded / without - 1:.0%}", size / MB)
        shell("rm -r set set.agp damaged")


def small_sets():
    """For one file of each size, in how many of ten trials each promised damage is repaired."""
    row = table("Bytes", "Side file", *DAMAGE)
    rng = np.random.default_rng(0)
    for size in (1000, 10_000, 30_000, 100_000, 300_000, MB, 4 * MB):
        original = rng.bytes(size)
        Path("file").write_bytes(original)
        agc.protect("file", force=True)
        cells = []
        for damage, share in DAMAGE.values():
            restored = 0
            for _ in range(10):
                _damage_file(original, damage, share, rng)
                is_ok = agc.repair("file").ok
                assert is_ok == (Path("file").read_bytes() == original)
                restored += is_ok
            cells.append(restored)
        row(size, os.path.getsize("file.agp"), *cells)
