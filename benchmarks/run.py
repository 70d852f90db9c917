"""Runs the benchmarks and prints Markdown tables. Every timed output is checked.

Usage: run.py [SECTION...]. The peers come from Debian's libfec-dev and libisal-dev, and from the
benchmark extra. AGC_SAGE_PYTHON may name a Python that has SageMath.
"""

import os
import sys
import tempfile
from pathlib import Path

import archives
import checks
import curves
import damage
import devices
import dumps
import files
import frames
import kernels
import odd_fields
import research
import safe_repair
import sectors
import shards
import side_files
import single_words
import soft
import words

SECTIONS = {
    "files": files.throughput,
    "rot": files.scattered_damage,
    "start": files.start_up,
    "checks": checks.run,
    "scaling": files.scaling,
    "memory": files.memory,
    "frames": frames.run,
    "devices": devices.run,
    "soft": soft.run,
    "single": single_words.run,
    "shards": shards.in_memory,
    "shard-files": shards.files,
    "sectors": sectors.run,
    "dumps": dumps.run,
    "side": side_files.beside_par2,
    "side-scaling": side_files.scaling,
    "side-damage": side_files.by_damage,
    "side-undo": side_files.cost_of_undo,
    "safety": safe_repair.run,
    "side-small": side_files.small_sets,
    "archives": archives.run,
    "kernels": kernels.run,
    "odd": odd_fields.run,
    "words": words.beside_peers,
    "erasures": words.shared_erasures,
    "long": words.long_codes,
    "curves": curves.run,
    "typed-curves": research.typed_curves,
    "weights": research.searches,
    "damage": damage.run,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"unknown section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for name in sys.argv[1:] or SECTIONS:
        print(f"\n## {name}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            SECTIONS[name]()
