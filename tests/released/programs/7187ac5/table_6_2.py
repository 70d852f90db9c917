"""Table 6.2 of Kampf's thesis: up to which m one more power of the word widens the radius.

Each bound is found by comparing radii, and stands beside the thesis's formula 2 (n - 1) / (eta (eta + 1)).
"""

from fractions import Fraction

import agc
from agc.decoders.kampf.reach import JointReach


def by_equation_6_6(code, m, powers):
    return Fraction(sum(code.n - j * m - 1 for j in range(1, powers + 1)), powers + 1)


def in_whole_errors(code, m, powers):
    tops = [code.n + 2 * code.genus - 2 - j * m for j in range(1, powers + 1)]
    return JointReach(code.semigroup, tops, code.n - m).radius()


print(" q  eta  thesis: m below  last m by 6.6  last m that gains a whole error")
for q in (4, 8):
    code = agc.code(f"hermitian:q={q},m=0")
    for eta in range(2, 7):
        smooth, whole = (
            max((m for m in range(1, code.n // 2) if radius(code, m, eta) > radius(code, m, eta - 1)), default=0)
            for radius in (by_equation_6_6, in_whole_errors)
        )
        print(f"{q:2}  {eta:3}  {2 * (code.n - 1) / (eta * (eta + 1)):15.1f}  {smooth:13}  {whole:31}")
