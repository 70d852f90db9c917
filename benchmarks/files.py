"""Whole commands: throughput beside libfec, start-up, growth with the size of the file, and memory."""

import os
import tempfile
from pathlib import Path
from statistics import median

import libfec
from damage import lose_sectors
from measure import MB, best, engine, random_file, seconds, shell, table, with_peak_memory

from agc.formats.container.format import frame_length
from agc.kernels.processor import FEATURES

RAW = "-c ccsds-conventional --raw"
AVX2_ALONE = "NUMBA_CPU_NAME=znver3 NUMBA_CPU_FEATURES=+avx,+avx2,+bmi,+bmi2,+fma,+popcnt,+lzcnt,+sse4.1,+sse4.2,+ssse3"


def throughput():
    """Input from the page cache, output to /dev/null, start-up included. The peer runs between the repeats."""
    peer = libfec.speed_meter()
    random_file("large", 2500 * MB)
    shell(f"head -c {800 * MB} large > medium; head -c {200 * MB} large > small")
    jobs = [  # the job, the original, how its input is made, the command, libfec's errors a word
        ("raw: encode", "large", "", f"encode {RAW}", None),
        ("raw: decode clean", "large", f"agc encode {RAW}", f"decode {RAW}", 0),
        ("raw: decode 16 errors", "medium", f"agc encode {RAW} | agc corrupt {RAW} --errors 16", f"decode {RAW}", 16),
        ("container: encode", "large", "", "encode", None),
        ("container: decode clean", "large", "agc encode", "decode", 0),
        ("container: 3% of bytes", "small", "agc encode | agc corrupt --rate 0.03", "decode", 8),
        ("container: 4% of sectors", "medium", "agc encode", "decode", 8),
    ]
    row = table("Job", "libfec MB/s", "agc MB/s", "Ratio", "One thread MB/s", "Ratio")
    for job, original, preparation, command, errors in jobs:
        shell(f"< {original} {preparation} > input" if preparation else f"ln {original} input")
        if "sectors" in job:
            lose_sectors("input", 0.04)
        undo = f"| agc {command.replace('encode', 'decode')} -q" if "encode" in command else ""
        shell(f"agc {command} -q < input {undo} | cmp - {original}")
        theirs, ours = [], {2: [], 1: []}
        for threads in (2, 2, 1, 2):
            theirs.append(peer(errors) if peer else None)
            taken = seconds(lambda line=f"agc {command} -q -j{threads} < input > /dev/null": shell(line))
            ours[threads].append(os.path.getsize(original) / MB / taken)
        speeds = [median(ours[threads]) for threads in (2, 1)]
        ratios = [f"{speed / median(theirs):.1f}x" if peer else "" for speed in speeds]
        os.remove("input")
        row(job, median(theirs) if peer else "", speeds[0], ratios[0], speeds[1], ratios[1])


def scattered_damage():
    """The default container with 3% of its bytes changed, on 2 cores, beside libfec at 8 errors a word."""
    peer = libfec.speed_meter()
    random_file("original", 200 * MB)
    shell("agc encode < original | agc corrupt --rate 0.03 > input")
    settings = {"All that the processor has": ""}
    if "+avx2" in FEATURES:
        settings["AVX2 alone"] = AVX2_ALONE
    row = table("Instructions", "libfec MB/s", "agc MB/s", "Ratio")
    for instructions, variables in settings.items():
        command = f"{variables} agc decode -q -j2 < input"
        shell(f"{command} | cmp - original")
        theirs, ours = [], []
        for _ in range(3):
            theirs.append(peer(8) if peer else None)
            ours.append(os.path.getsize("original") / MB / seconds(lambda line=command: shell(f"{line} > /dev/null")))
        ratio = f"{median(ours) / median(theirs):.1f}x" if peer else ""
        row(instructions, median(theirs) if peer else "", median(ours), ratio)


def start_up():
    random_file("small", 10_000)
    row = table("Job", "Seconds", "Beside", "Seconds", "Ratio")

    def beside(job, line, script):
        pairs = [(seconds(lambda: shell(line)), seconds(lambda: shell(f"python -c '{script}'"))) for _ in range(15)]
        ours, theirs = map(min, zip(*pairs))
        row(job, ours, f"`{script}`", theirs, ours / theirs)

    def first(job, line):
        times = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as cache:
                times.append(seconds(lambda cache=cache: shell(f"export AGC_CACHE_DIR={cache}; {line}")))
        theirs = best(lambda: shell("python -c 'import numba'"), 7)
        row(job, min(times), "`import numba`", theirs, min(times) / theirs)

    shell("agc encode -q small; agc corrupt --rate 0.03 small.agc -o rotten.agc; agc verify rotten.agc || true")
    beside("Warm: decode 10 kB", "agc decode < small.agc | cmp - small", "import numba")
    beside("Warm: decode 10 kB, 3% damaged", "agc decode -q < rotten.agc | cmp - small", "import numba")
    beside("`params` of the default code", "agc params hermitian:q=16,k=3584", "import click, rich.table, rich.console")
    first("First run: encode", "agc encode < small | cmp - small.agc")
    first("First run: decode, 3% damaged", "agc decode -q < rotten.agc | cmp - small")
    first(
        "First run: encode, corrupt, decode",
        "agc encode < small | agc corrupt --rate 0.03 | agc decode -q | cmp - small",
    )
    Path("many").mkdir()
    for number in range(1000):
        random_file(f"many/{number}", 100 + 10 * number)
    row("Encode 1000 files of up to 10 kB", best(lambda: shell("agc encode -qfr many -o coded"), 2), "", "", "")
    row("Decode them", best(lambda: shell("agc decode -qfr coded -o back"), 2), "", "", "")
    shell("diff -r many back")


def scaling():
    row = table("Input MB", "Encode s", "MB", "Decode clean s", "MB", "Decode 3% s", "MB")
    for size in (100, 300, 1000):
        random_file("original", size * MB)
        cells = [*with_peak_memory("agc encode -qf original")]
        shell("agc corrupt -f --rate 0.03 original.agc -o rotten.agc")
        for name in ("original.agc", "rotten.agc"):
            cells += with_peak_memory(f"agc decode -qf {name} -o restored")
            shell("cmp original restored")
        row(size, *cells)


def memory():
    """Peak resident MB. The last frame is nearly twice as long as the others, which is the worst case."""
    random_file("original", 9 * frame_length(engine()) - 1000)
    shell("agc encode -q original -o clean; agc corrupt --rate 0.03 clean -o rotten; cp clean holed")
    lose_sectors("holed", 0.04)
    shell("agc corrupt --rate 0.055 clean -o ruined")
    shell(f"agc encode {RAW} original > words; agc corrupt {RAW} --errors 16 words -o wrong")
    jobs = [  # the job, the command, and the check of its output
        ("encode", "encode original", "cmp out clean"),
        ("corrupt 3% of bytes", "corrupt --rate 0.03 clean", "test -s out"),
        ("corrupt 100 errors a word", "corrupt --errors 100 clean", "test -s out"),
        ("decode clean", "decode clean", "cmp out original"),
        ("decode 3% of bytes", "decode rotten", "cmp out original"),
        ("decode 4% of sectors", "decode holed", "cmp out original"),
        ("decode past repair", "decode ruined 2> /dev/null; test $? = 1", "test -s out.partial"),
        ("raw: encode", f"encode {RAW} original", "cmp out words"),
        ("raw: corrupt", f"corrupt {RAW} --errors 16 words", "test -s out"),
        ("raw: decode 16 errors", f"decode {RAW} wrong", "cmp out original"),
    ]
    thread_counts = (1, 2, 32, 1024)
    row = table("Job", *(f"{run}-j {count}" for run in ("First run, ", "") for count in thread_counts))

    def peak(command, check, count, cache):
        name, arguments = command.split(maxsplit=1)
        _, megabytes = with_peak_memory(f"AGC_CACHE_DIR={cache} agc {name} -q -j{count} -o out {arguments}")
        shell(f"{check} && rm out*")
        return megabytes

    for job, command, check in jobs:
        with tempfile.TemporaryDirectory() as caches:
            row(job, *(peak(command, check, count, f"{caches}/{count}") for count in 2 * thread_counts))
