"""Table 5.2 of Kampf's thesis: how often the simple criteria of the extension go wrong.

The argument is the number of trials for each code; the thesis has 1e7.
"""

import sys
from collections import Counter
from functools import partial

import numpy as np

import agc
from agc.decoders.batch import Batch
from agc.decoders.kampf.division import algorithm as division
from agc.decoders.kampf.division import extension as division_extension
from agc.simulation.channels import with_counts
from agc.support.threads import in_order

CRITERIA = ("zeros", "poles", "values")
CHUNK = 20_000


def count(code, trials, start):
    """Words whose wrong first solution was kept, that went to the extension, and that it got wrong."""
    words = code.arithmetic.zeros(min(CHUNK, trials - start), code.n)
    with_counts(code.arithmetic, words, 1, code.radius, 0, np.random.default_rng([code.m, start]))
    basic, tally = Batch(words), Counter()
    division.decode(code.division_tables, basic)
    for criterion in CRITERIA:
        rest = Batch(words[~basic.ok])
        for word in range(len(rest.words)):
            is_extended = division_extension.extend(code.division_tables, rest, word, criterion)
            tally[criterion, "N_b" if is_extended else "E_f"] += 1
            tally[criterion, "N_e"] += is_extended and not rest.ok[word]
    return tally


trials = int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**7
print(" m   t" + "".join(f" | {criterion + ': E_f':>11}   N_b  N_e" for criterion in CRITERIA))
for m in (27, 33, 37, 43, 47):
    code = agc.code(f"hermitian:q=4,m={m}")
    total = sum(in_order(partial(count, code, trials), range(0, trials, CHUNK)), Counter())
    cells = (f" | {total[c, 'E_f']:11} {total[c, 'N_b']:5} {total[c, 'N_e']:4}" for c in CRITERIA)
    print(f"{m}  {code.radius:2}{''.join(cells)}", flush=True)
