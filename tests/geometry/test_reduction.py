"""The modules of divisors, against bases that are known by other means."""

from itertools import product

import numpy as np

import agc
from agc.algebra.matrices import row_reduce


def spans(code, rows):
    """Whether these galois rows span exactly the code."""
    reduced, pivots = row_reduce(code.arithmetic, code.arithmetic.array(rows))
    return len(pivots) == code.k and (reduced[: code.k] == code.matrix("generator")).all()


def coordinates(code):
    return code.field(code.reduction.points).T


def test_poles_at_the_origin_of_the_hermitian_curve():
    """(y) = 5 (O - Q) and x has a simple zero at O, so x^i y^j with i < 5 and any j give every such space."""
    for at_origin, at_infinity in [(7, 20), (30, -4), (-6, 33), (5, 5), (1003, -970), (-998, 1031)]:
        code = agc.code(f"hermitian:q=4,G={at_origin}O{at_infinity:+}Q")
        x, y = coordinates(code)
        exponents = [
            (i, j)
            for i, j in product(range(5), range(-220, 220))
            if i + 5 * j >= -at_origin and 4 * i + 5 * j <= at_infinity
        ]
        assert spans(code, [x**i * y**j for i, j in exponents])


def test_poles_at_points_of_order_two():
    """On y^2 = x^3 - x, x has a double zero at the origin and y a simple one."""
    code = agc.code("curve:field=13,f=y^2-x^3+x,G=3O+Q")
    x, y = coordinates(code)
    assert spans(code, [x**0, x**-1, y / x, y / x**2])


def test_pole_at_one_point_of_a_fibre():
    """On the line through P and -P, (y + y(P)) / (x - x(P)) has poles at P and Q only. At -P it is the slope there."""
    code = agc.code("curve:field=13,f=y^2-x^3-4,G=P0+Q")
    x, y = coordinates(code)
    assert (x[0], y[0]) == (0, 11)  # -P, for P = (0, 2)
    slope = code.field([3]) * x[:1] ** 2 / (y[:1] + y[:1])
    assert spans(code, [x**0, np.concatenate([slope, (y[1:] + code.field(2)) / x[1:]])])
