"""What the checks of parity cost a warm run: each job with and without them, in turn."""

import os
import re
import resource
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import median

from files import AVX2_ALONE
from measure import MB, random_file, shell, table

from agc.kernels.processor import FEATURES

PAIRS = 21

# The command, with a stop-watch on each check that a warm run makes, or with nothing in its place.
_COMMAND = """
import os, sys, time
os.environ["OPENBLAS_NUM_THREADS"] = "1"
from agc import __main__
__main__._shorten_imports()
from agc.encoders import sampling
from agc.kernels import loading
from agc.support import cache

has_checks = sys.argv.pop(1) == "with"
spent = []

def timed(check):
    def in_its_place(*arguments):
        start = time.thread_time()
        result = check(*arguments) if has_checks else False
        spent.append(time.thread_time() - start)
        return result
    return in_its_place

check = sampling.check  # a call from a Sampler is being timed already
sampling.Sampler.check = timed(sampling.Sampler.check)
sampling.check = lambda *given: (check if sys._getframe(1).f_code.co_name == "check" else timed(check))(*given)
cache.has = timed(cache.has)
loading.require_executable_memory = timed(loading.require_executable_memory)
leave = __main__._exit_at_once
__main__._exit_at_once = lambda status: (print(sum(spent)), leave(status))
__main__.main()
"""


def _processor_seconds(mode, line):
    """Return those of the whole process, and those within the checks."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    ran = subprocess.run([sys.executable, "-c", _COMMAND, mode, *line.split()], check=True, stdout=subprocess.PIPE)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, float(ran.stdout)


def _count_instructions(jobs):
    """Counts do not swing as times do. valgrind knows no AVX-512, so agc is held to AVX2."""
    if not (shutil.which("valgrind") and "+avx2" in FEATURES):
        print("\nvalgrind is not installed or there is no AVX2, so the counts of instructions are left out.")
        return
    counter = f"valgrind --tool=cachegrind --cache-sim=no --cachegrind-out-file={os.devnull} --log-fd=1"
    row = table("Job", "Without, million instructions", "With", "Ratio")
    for job, (command, output) in jobs.items():
        line = f"{command} -qf -o {output}"
        shell(f"{AVX2_ALONE} agc {line}")
        counts = []
        for mode in ("without", "with"):
            python = shlex.join([sys.executable, "-c", _COMMAND, mode])
            printed = shell(f"rm -r {output}; PYTHONHASHSEED=0 {AVX2_ALONE} {counter} {python} {line}")
            counts.append(int(re.search(r"refs: +([\d,]+)", printed)[1].replace(",", "")))
        shell(f"rm -r {output}")
        row(job, counts[0] / 1e6, counts[1] / 1e6, f"{counts[1] / counts[0]:.3f}")


def run():
    random_file("small", 223 * 512 // 8)
    random_file("large", 223 * 512 * (200 * MB // (223 * 512)))  # whole messages of both raw codes
    Path("many").mkdir()
    for number in range(300):
        random_file(f"many/{number}", 100 + 30 * number)
    raw, sectors = "--raw -c ccsds-conventional", "--raw -c bch:n=4200,t=8"
    jobs = {  # the command, and where it writes
        "Encode 14 kB": ("encode small", "out"),
        "Protect 14 kB": ("protect small", "out"),
        "Raw: encode 14 kB": (f"encode {raw} small", "out"),
        "Encode 300 files of up to 9 kB": ("encode -r many", "coded"),
        "Encode 200 MB": ("encode large", "out"),
        "Protect 200 MB": ("protect large", "out"),
        "Raw: encode 200 MB": (f"encode {raw} large", "out"),
        "Raw BCH: encode 200 MB": (f"encode {sectors} large", "out"),
    }
    _count_instructions(jobs)
    row = table("Job", "Without, ms", "With, ms", "Ratio", "Share within the checks")
    for job, (command, output) in jobs.items():
        line = f"{command} -qf -o {output}"
        shell(f"agc {line}")
        runs = {"without": [], "with": []}
        for pair in range(PAIRS):
            for mode in sorted(runs, reverse=pair % 2):
                shell(f"rm -r {output}")
                runs[mode].append(_processor_seconds(mode, line))
        shell(f"rm -r {output}")
        without, whole = (min(seconds for seconds, _ in runs[mode]) for mode in runs)
        share = median(within / seconds for seconds, within in runs["with"])
        row(job, 1000 * without, 1000 * whole, f"{whole / without:.3f}", f"{share:.1%}")
