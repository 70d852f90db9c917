"""The long run of the model of safe repair. AGC_SEED names the first seed, and AGC_SEEDS says how many.

Each seed runs on one side file, and on groups.
"""

import os
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from contextlib import chdir
from itertools import product
from pathlib import Path

from measure import table

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
from side_model import run_sequence


def run():
    warnings.simplefilter("ignore", DeprecationWarning)  # of a fork beside idle threads
    first, count = int(os.environ.get("AGC_SEED", 0)), int(os.environ.get("AGC_SEEDS", 2000))
    seen = {is_grouped: Counter({"sequences": count, "sequences that broke a rule": 0}) for is_grouped in (False, True)}
    for seed, is_grouped in product(range(first, first + count), seen):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            try:
                seen[is_grouped].update(run_sequence(seed, is_grouped))
            except Exception:
                traceback.print_exc()
                seen[is_grouped]["sequences that broke a rule"] += 1
    row = table("What", "One side file", "Groups")
    for what in seen[False]:
        row(what, seen[False][what], seen[True][what])
    assert not any(each["sequences that broke a rule"] for each in seen.values())
