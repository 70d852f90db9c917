"""Table 6.1 of Kampf's thesis: failure rates of collaborative decoding, at the radius and one below.

The argument is the number of trials for each entry; the thesis has 1e7.
"""

import sys
import time

import agc
from agc.simulation import Experiment, run

trials = int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**7
print("k          t  estimate  failures  wrong      rate  seconds")
for sizes in ("22/28/32", "28/32/38", "32/38/42"):
    name = f"hermitian:q=4,k={sizes}"
    decoder = agc.code(name).decoder("collaborative")
    for errors in (decoder.radius, decoder.radius - 1):
        estimate = decoder.reach.thesis_estimate(errors, erasures=0, field_size=16)  # equation 6.8
        experiment, start = Experiment(name, "collaborative", errors), time.perf_counter()
        counts = run(experiment, trials)
        print(
            f"{sizes}  {errors}  {estimate:8.1e}  {counts.failures:8}  {counts.miscorrections:5}"
            f"  {counts.failures / trials:8.1e}  {time.perf_counter() - start:7.0f}",
            flush=True,
        )
