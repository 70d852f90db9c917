"""Curves and divisors against facts that do not depend on how their tables are built."""

from itertools import product

import numpy as np
import pytest
from helpers import all_codewords, random_words

import agc
from agc.algebra.matrices import multiply, row_reduce
from agc.geometry.reduction import Reduction


def spans(code, rows):
    """Whether these galois rows span exactly the code."""
    reduced, pivots = row_reduce(code.arithmetic, code.arithmetic.array(rows))
    return len(pivots) == code.k and (reduced[: code.k] == code.matrix("generator")).all()


def coordinates(code):
    return code.field(code.reduction.points).T


@pytest.mark.parametrize(
    ("name", "points", "genus"),
    [
        *((f"hermitian:q={q}", q**3, q * (q - 1) // 2) for q in (2, 3, 4, 5, 7, 8, 9, 11, 13, 16)),
        *(("suzuki:q=8", 64, 14), ("suzuki:q=32", 1024, 124), ("klein:base=Q1", 22, 3)),
        *(("gs:q=2", 15, 5), ("gs:q=3", 77, 22), ("gs:q=4", 247, 57)),
        *(("normtrace:q=2,r=3", 32, 9), ("normtrace:q=3,r=3", 243, 48), ("line:field=9", 9, 0)),
    ],
)
def test_closed_forms_agree_with_the_tables(name, points, genus):
    code = agc.code(f"{name},k={points * 3 // 4}")
    assert (code.n, code.genus, len(code.reduction.points)) == (points, genus, points)
    assert code.reduction.eta_orders().tolist() == list(code.orders.vanishing.least)
    rng = np.random.default_rng(0)
    sent = random_words(code, 2, rng)
    words = sent.copy()
    words[:, : code.radius] = code.arithmetic.add(words[:, : code.radius], 1)
    assert code.correct(words).ok.all()
    assert (words == sent).all()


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


@pytest.mark.parametrize("divisor", ["19Q2-Q1", "4O+3Q1+2Q2", "9Q1", "-3Q2+2P5+11Q1"])
def test_klein_code_does_not_depend_on_the_base_point(divisor):
    first, second = (agc.code(f"klein:G={divisor},base={base}") for base in ("Q1", "Q2"))
    assert (first.matrix("generator") == second.matrix("generator")).all()
    assert agc.code(f"klein:G={divisor}").distance_bound == max(first.distance_bound, second.distance_bound)


DIVISORS = [
    *("hermitian:q=3,G=4P5-2P6+9Q", "hermitian:q=4,m=70", "suzuki:q=8,G=15O+24Q", "klein:G=19Q2-Q1", "gs:q=4,k=123"),
    *("gs:q=2,G=3P2+5O+3Q", "gs:q=3,G=50Q-4P3+2P4", "normtrace:q=2,r=3,G=25Q-3P9", "line:field=16,G=3O+2P4-Q"),
    *("curve:field=13,f=y^2-x^3+x,G=3O+Q", "curve:field=16,f=y^2+xy+x^3+1,G=5P0", "curve:field=7,f=y^3-x^2-1,m=2"),
]


@pytest.mark.parametrize("name", DIVISORS)
def test_differential_code_is_the_dual(name):
    code, dual = agc.code(name), agc.code(f"{name},dual=1")
    assert code.k + dual.k == code.n
    for encoder in dual.encoder_names:
        assert not multiply(code.arithmetic, code.matrix("generator"), dual.matrix("generator", encoder).T).any()
    if 2 * code.genus - 2 < code.divisor.degree < code.n:
        assert code.k == code.divisor.degree + 1 - code.genus  # Riemann-Roch


@pytest.mark.parametrize(
    "name",
    [
        *(f"hermitian:q=2,m={m}" for m in range(10)),
        "hermitian:q=3,m=7",
        "hermitian:q=3,m=27,dual=1",
        "klein:G=8Q2-Q1",
        "gs:q=2,G=3O+7Q",
    ],
)
def test_distance_bound_against_every_codeword(name):
    code = agc.code(name)
    distance = np.count_nonzero(all_codewords(code)[1:], axis=1).min()
    assert code.distance_bound <= distance
    assert code.exact_distance in (None, distance)


@pytest.mark.parametrize(
    "name",
    [
        "hermitian:q=4,m=37",
        "hermitian:q=4,m=58",
        "hermitian:q=5,m=80",
        "suzuki:q=8,G=15O+24Q",
        "gs:q=4,k=123",
        "hermitian:q=16,k=3584",
    ],
)
def test_patterns_that_defeat_simple_decoders(name):
    """Errors on whole fibres, on lines, and on the zeros of functions of low order."""
    code, rng = agc.code(name), np.random.default_rng(0)
    field, ring = code.arithmetic, code.ring
    orders = np.array([order for order in range(3 * ring.gamma) if order in code.semigroup])
    monomials = ring.monomial_values(orders)
    keys = [monomials[1], monomials[2]]  # sorting by a function's value lines up its level sets
    keys += [
        multiply(field, field.array(rng.integers(0, field.order, (1, size))), monomials)[0]
        for size in (3, 3, 4, len(orders))
    ]
    sent = random_words(code, 2 * len(keys), rng)
    received = sent.copy()
    for index, word in enumerate(received):
        positions = np.argsort(keys[index // 2], kind="stable")[: code.radius]
        word[positions] = field.add(word[positions], rng.integers(1, field.order, code.radius) if index % 2 else 1)
    for decoder in ("auto", "voting"):
        words = received.copy()
        assert code.correct(words, None, decoder).ok.all()
        assert (words == sent).all()


def test_fast_encoder_repeats_the_message_as_its_components_values():
    """With one class, equation 2 is a systematic Reed-Solomon encoder scaled by that class's function."""
    code = agc.code("line:field=16,m=5")
    assert (code.matrix("generator", "fast") == code.matrix("generator")).all()
    hermitian = agc.code("hermitian:q=4,m=37")
    x, y = coordinates(hermitian)
    first_of_class_one = hermitian.field(hermitian.matrix("generator", "fast")[10])  # after 1, x, ..., x^9
    assert (first_of_class_one[:36] == (y * (x == 0).view(np.uint8).view(hermitian.field))[:36]).all()


def test_forward_substitution_gives_the_same_words(monkeypatch):
    from agc.encoders import fibres

    code = agc.code("normtrace:q=3,r=3,G=150Q-5O")
    monkeypatch.setattr(fibres, "_ELIMINATION_BUDGET", 0)
    _, program = fibres.systematic_program(code.module, code.orders.limit - code.module.floor)
    assert (program.rows(code.arithmetic, np.eye(code.k, dtype=np.uint16)) == code.systematic.parity_matrix).all()


def test_basis_of_a_two_point_code_is_written_out():
    assert agc.code("hermitian:q=3,G=18Q-O").facts()["where"] == "f0 = x\nf1 = y\nf2 = y^2"
    assert agc.code("line:field=16,G=2O+3Q").facts()["where"] == "f0 = (1) / (x^2)"
    code = agc.code("curve:field=13,f=y^2-x^3-4,G=P0+Q")
    assert [len(fraction[1]) for fraction in Reduction(code.curve, code.divisor).fractions()] == [0, 1]


@pytest.mark.parametrize(
    ("equation", "reason"),
    [
        ("y^2-x^3", "singular"),
        ("y^2-x^3-x^2", "singular"),
        ("y^2-x(x^2+2)^2", "singular"),  # only over GF(169)
        ("y^2-x^4-1", "not a C_ab curve"),
        ("y^2+x^2y-x^3-1", "not a C_ab curve"),
        ("x^3-1", "both x and y"),
        ("y^2-x^3-z", "'z' is out of place"),
    ],
)
def test_unsupported_equation_is_refused_with_the_reason(equation, reason):
    with pytest.raises(agc.AgcError, match=reason):
        agc.code(f"curve:field=13,f={equation},m=3")


def test_closed_forms_answer_for_a_code_too_large_to_build():
    code = agc.code("hermitian:q=256,k=15000000")
    assert (code.n, code.designed_distance) == (1 << 24, (1 << 24) - 15000000 - 32640 + 1)
    with pytest.raises(agc.AgcError, match="too large to build"):
        code.encoder()
