"""Timing and printing."""

import ctypes
import ctypes.util
import importlib.util
import subprocess
import time
from pathlib import Path

import numpy as np

from agc.codes import names, registry
from agc.simulation import channels
from agc.support import threads

MB = 10**6


def table(*columns):
    """Prints the heading, and returns the function that prints a row."""

    def row(*cells):
        texts = (
            f"{cell:.{max(3, len(str(round(cell))))}g}" if isinstance(cell, float) else str(cell) for cell in cells
        )
        print(f"| {' | '.join(texts)} |", flush=True)

    print()
    row(*columns)
    print("|" + "---|" * len(columns))
    return row


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best(work, repeats=5):
    return min(seconds(work) for _ in range(repeats))


def shell(line):
    return subprocess.run(["bash", "-o", "pipefail", "-c", line], check=True, stdout=subprocess.PIPE).stdout.decode()


def cost_of(line):
    """The seconds of one command, its peak resident memory in MB, and the MB that all its reads have returned."""
    script = "import os,subprocess,sys; p=subprocess.Popen(['bash','-c',sys.argv[1]]); _,s,r=os.wait4(p.pid,0)"
    # A child starts with its parent's peak, so a small process stands between. It inherits its child's count of bytes.
    script += "; print(r.ru_maxrss, open('/proc/self/io').read().split()[1]); sys.exit(bool(s))"
    start = time.perf_counter()
    peak, read = subprocess.run(["python", "-c", script, line], check=True, stdout=subprocess.PIPE).stdout.split()
    return time.perf_counter() - start, int(peak) * 1024 / MB, int(read) / MB


def with_peak_memory(line):
    return cost_of(line)[:2]


def random_file(name, size):
    rng = np.random.default_rng(0)
    with Path(name).open("wb") as file:
        for start in range(0, size, 50 * MB):
            file.write(rng.bytes(min(50 * MB, size - start)))


def library(name):
    path = ctypes.util.find_library(name)
    if path is None:
        print(f"\nlib{name} is not installed, so its figures are left out.")
    return path and ctypes.CDLL(path)


def par2():
    """The program of par2cmdline-turbo, without the Python script that its package starts it through."""
    package = importlib.util.find_spec("par2")
    if package is None:
        print("\npar2cmdline-turbo is not installed, so its figures are left out.")
    return package and str(Path(*package.submodule_search_locations, "binaries", "par2"))


def engine(name=None):
    return registry.code(name or names.DEFAULT_CODE)


def damaged_words(name, errors, count):
    """The code, some codewords, and the same words with exactly so many errors each."""
    code, rng = engine(name), np.random.default_rng(0)
    sent = code.encode_plain(rng.integers(0, code.field_spec.order, (count, code.k), code.arithmetic.dtype))
    received = sent.copy()
    channels.with_counts(code.arithmetic, received, code.height, errors, 0, rng)
    assert ((received != sent).reshape(count, -1, code.height).any(axis=2).sum(axis=1) == errors).all()
    return code, sent, received


def decoding_time(name, errors, count, decoder="auto", repeats=5):
    """Seconds a word, on one thread, with tables built."""
    code, sent, received = damaged_words(name, errors, count)
    threads.set_jobs(1)
    code.correct(received[:1].copy(), None, decoder)
    times = []
    for words in (received.copy() for _ in range(repeats)):
        times.append(seconds(lambda words=words: code.correct(words, None, decoder)))
        assert (words == sent).all()
    return min(times) / count
