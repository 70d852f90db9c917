"""The long run of the model of safe repair. AGC_SEED names the first seed, and AGC_SEEDS says how many."""

import os
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from contextlib import chdir
from pathlib import Path

from measure import table

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
from side_model import run_sequence


def run():
    warnings.simplefilter("ignore", DeprecationWarning)  # of a fork beside idle threads
    first, count = int(os.environ.get("AGC_SEED", 0)), int(os.environ.get("AGC_SEEDS", 2000))
    seen = Counter({"sequences": count, "sequences that broke a rule": 0})
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            try:
                seen.update(run_sequence(seed))
            except Exception:
                traceback.print_exc()
                seen["sequences that broke a rule"] += 1
    row = table("What", "Count")
    for each in seen.items():
        row(*each)
    assert not seen["sequences that broke a rule"]
