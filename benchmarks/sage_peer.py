"""SageMath on hermitian:q=4,m=37: prints the seconds to build the code and its decoder, and for one word."""

import time

from passagemath_schemes import *  # noqa: F403
from sage.coding.ag_code import EvaluationAGCode
from sage.coding.channel import StaticErrorRateChannel
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.schemes.affine.affine_space import AffineSpace
from sage.schemes.curves.constructor import Curve

start = time.perf_counter()
x, y = AffineSpace(GF(16, "a"), 2, names="x,y").gens()
curve = Curve(y**4 + y - x**5)
(infinity,) = curve.places_at_infinity()
code = EvaluationAGCode([place for place in curve.places() if place != infinity], 37 * infinity.divisor())
decoder = code.decoder("K")
built = time.perf_counter() - start

sent = [code.random_element() for _ in range(20)]
received = list(map(StaticErrorRateChannel(code.ambient_space(), 13), sent))
start = time.perf_counter()
decoded = list(map(decoder.decode_to_code, received))
taken = time.perf_counter() - start
assert decoded == sent
print(built, taken / len(sent))
