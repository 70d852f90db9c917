"""`agc identify` on NAND dumps, as whole commands that start with an empty cache."""

import shutil
import subprocess
import sys
from pathlib import Path
from random import Random

from measure import seconds, shell, table

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from nand_dumps import KINDS, any_primitive, dump

DUMPS = 2  # of each kind and rate; the spare bytes vary in every other one
ERROR_RATES = (2e-5, 1e-4)


def _identify(data):
    """The seconds, and the payload or None."""
    Path("dump").write_bytes(data)
    shutil.rmtree("cache", ignore_errors=True)
    Path("chip.toml").unlink(missing_ok=True)
    line = "AGC_CACHE_DIR=$PWD/cache agc identify dump --length 2112 --save chip.toml"
    time = seconds(lambda: subprocess.run(line, shell=True, capture_output=True, check=False))
    if not Path("chip.toml").exists():
        return time, None
    shell("agc decode --device chip.toml dump -qf -o payload")
    return time, Path("payload").read_bytes()


def run():
    """Each dump has 100 pages and a random primitive polynomial. It is solved if the saved file gives its payload."""
    row = table("Kind", *(f"Solved at {rate:.0e}".replace("e-0", "e-") for rate in ERROR_RATES), "Slowest s")
    random = Random(0)
    for kind, chip in KINDS.items():
        times, solved = [], dict.fromkeys(ERROR_RATES, 0)
        for rate in ERROR_RATES:
            for seed in range(DUMPS):
                other = chip._replace(polynomial=any_primitive(chip.polynomial.bit_length() - 1, random))
                data, payload = dump(other, seed=random.getrandbits(32), error_rate=rate, spare_varies=seed % 2)
                time, found = _identify(data)
                assert found in (None, payload)
                times.append(time)
                solved[rate] += found is not None
        row(kind, *(f"{count} of {DUMPS}" for count in solved.values()), max(times))
    time, found = _identify(random.randbytes(100 * 2112))
    assert found is None
    row("noise", *["none"] * len(ERROR_RATES), time)
