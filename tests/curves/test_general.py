"""Plane curves of any kind, against SageMath's answers, the built-in families, and theorems."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import all_codewords, damage, random_words

from agc.algebra.matrices import multiply, row_reduce
from agc.codes import registry
from agc.curves.general import GeneralCurve
from agc.geometry.divisors import Divisor
from agc.geometry.places import place_names, rational_points
from agc.support.errors import AgcError

VECTORS = [json.loads(line) for line in (Path(__file__).parent.parent / "vectors/plane-curves.jsonl").open()]


def general(field, f):
    return GeneralCurve("curve", {"field": field, "f": f}, f)


def place_counts(curve, most):
    return [len(place_names(curve)), *(len(curve.higher_places(degree).xs) for degree in range(2, most + 1))]


def rank(field, rows):
    return len(row_reduce(field, rows)[1])


def assert_decodes_to_its_radius(code, rng):
    erasures = rng.integers(0, code.distance_bound, 12) * (np.arange(12) % 2)
    sent = random_words(code, 12, rng)
    for decoder in ("auto", "voting"):
        words, erased = damage(code, sent, (code.distance_bound - 1 - erasures) // 2, erasures, rng)
        assert code.correct(words, erased, decoder).ok.all() and (words == sent).all(), code.name


@pytest.mark.parametrize("row", VECTORS, ids=lambda row: row["f"])
def test_vectors(row):
    curve = general(row["field"], row["f"])
    assert curve.genus == row["genus"]
    assert place_counts(curve, len(row["places"])) == row["places"]
    if "point" in row:
        index = rational_points(curve).tolist().index(row["point"])
        code = registry.code(f"curve:field={row['field']},f={row['f']},G={row['m']}P{index},points=all")
        assert (code.n, code.k) == (row["n"], row["k"])
        weights = np.count_nonzero(all_codewords(code), axis=1)
        assert np.bincount(weights, minlength=code.n + 1).tolist() == row["weights"]
        assert_decodes_to_its_radius(code, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("family", "plain", "divisor"),
    [
        ("hermitian:q=3", "field=9,f=y^3+y-x^4,base=Q", "m=17"),
        ("hermitian:q=3", "field=9,f=y^3+y-x^4,base=P5", "G=9Q-O+2D3P7,points=all"),
        ("klein", "field=8,f=y^3+x^3y+x", "G=19Q2-Q1"),
        ("klein", "field=8,f=y^3+x^3y+x", "G=3D2P4+2D3P100-O,points=all,dual=1"),
        ("suzuki:q=8", "field=8,f=y^8-y-x^2(x^8-x)", "m=45"),
    ],
)
def test_a_typed_equation_gives_the_code_of_its_family(family, plain, divisor):
    built_in = registry.code(f"{family}{',' if ':' in family else ':'}{divisor}")
    typed = registry.code(f"curve:{plain},{divisor}")
    assert isinstance(typed.curve, GeneralCurve)
    assert (typed.matrix("generator") == built_in.matrix("generator")).all()
    assert (typed.curve.genus, typed.designed_distance) == (built_in.curve.genus, built_in.designed_distance)
    if typed.curve.base[0] == "Q" and divisor.startswith("m"):
        assert typed.figures() == built_in.figures()


def random_curves(seed, count):
    """Sparse equations, which are often singular, inseparable in one variable, or wildly ramified."""
    rng = np.random.default_rng(seed)
    while count:
        field = int(rng.choice([2, 3, 4, 5, 7, 8, 9]))
        exponents = rng.integers(0, 5, (rng.integers(3, 7), 2))
        f = "+".join(f"{rng.integers(1, field)}*x^{i}*y^{j}" for i, j in exponents)
        try:
            registry.family("curve").curve_class.named({"field": field, "f": f})
        except AgcError:
            continue
        count -= 1
        yield general(field, f), rng


def random_divisor(curve, rng, degree):
    """On a few places of degrees 1 and 2, and of about this degree."""
    names = [*place_names(curve), *(f"D2P{index}" for index in range(len(curve.higher_places(2).xs)))]
    if not names:
        return Divisor({})
    first, *others = rng.permutation(names)[:3].tolist()
    divisor = Divisor({name: int(rng.choice([-2, -1, 1, 2])) for name in others})
    return Divisor.parse(curve, str(divisor.plus((degree - divisor.degree) // Divisor({first: 1}).degree, first)))


def values(field, polynomial, points):
    total = field.zeros(len(points))
    for (i, j), coefficient in polynomial.items():
        monomial = field.mul(field.power(points[:, 0], i), field.power(points[:, 1], j))
        total = field.add(total, field.mul(monomial, coefficient))
    return total


def check_counts(curve):
    """Smooth affine points by brute force, and all counts by the functional equation of the zeta function."""
    from agc.algebra.field_arithmetic import field_of
    from agc.algebra.formulas import parse_polynomial

    field, q, g = field_of(curve.field), curve.field.order, curve.genus
    f = parse_polynomial("f", curve.settings["f"], "xy", field)
    p = field.characteristic
    by_x = {(i - 1, j): field.mul(c, i % p) for (i, j), c in f.items() if i}
    by_y = {(i, j - 1): field.mul(c, j % p) for (i, j), c in f.items() if j}
    plane = np.indices((q, q)).reshape(2, -1).T
    on_curve = plane[values(field, f, plane) == 0]
    is_smooth = (values(field, by_x, on_curve) != 0) | (values(field, by_y, on_curve) != 0)
    listed = rational_points(curve).tolist()
    assert all(listed.count(point) == 1 for point in on_curve[is_smooth].tolist())
    assert all(point in on_curve.tolist() for point in listed)

    most = max(degree for degree in range(1, 8) if q**degree <= 128)
    counts = place_counts(curve, most)
    points = [sum(d * counts[d - 1] for d in range(1, r + 1) if r % d == 0) for r in range(1, most + 1)]
    numerator = [1]  # of the zeta function, by Newton's identities
    for r in range(1, most + 1):
        numerator.append(sum((points[i - 1] - q**i - 1) * numerator[r - i] for i in range(1, r + 1)) / r)
    for r in range(g + 1, most + 1):
        assert numerator[r] == (q ** (r - g) * numerator[2 * g - r] if r <= 2 * g else 0)


def check_codes(curve, rng):
    g = curve.genus
    divisor = random_divisor(curve, rng, int(rng.integers(g, 2 * g + 3)))
    space = [member.written() for member in curve.space_members(divisor)]
    assert len(space) >= divisor.degree + 1 - g
    assert len(space) == divisor.degree + 1 - g or divisor.degree <= 2 * g - 2

    name = f"{curve.name},G={divisor},points=all"
    try:
        code, dual = registry.code(name), registry.code(f"{name},dual=1")
    except AgcError as error:
        assert any(cause in str(error) for cause in ("zero word", "no rational point", "all positions but one"))
        return False
    field = code.arithmetic
    assert code.k + dual.k == code.n and (code.k == len(space) or divisor.degree >= code.n)
    for encoder in code.encoder_names:
        generator = code.matrix("generator", encoder)
        assert not multiply(field, generator, dual.matrix("generator", encoder).T).any()
        assert (code.messages_of(generator, encoder) == np.eye(code.k)).all()

    # The functions of the space, evaluated as they are written wherever that can be done, span the same code.
    indices = np.array(code.positions.indices(curve, divisor))
    affine = np.flatnonzero(indices < len(rational_points(curve)))
    points = rational_points(curve)[indices[affine]]
    below = np.array([values(field, function.denominator, points) for function in space])
    above = np.array([values(field, function.numerator, points) for function in space])
    is_defined = below.all(axis=0)
    direct, generator = field.divide(above, below)[:, is_defined], code.matrix("generator")[:, affine[is_defined]]
    assert rank(field, direct) == rank(field, generator) == rank(field, np.vstack([direct, generator]))
    for each in (code, dual):
        if field.order**each.k <= 20_000:
            assert np.count_nonzero(all_codewords(each)[1:], axis=1).min() >= each.distance_bound
        assert_decodes_to_its_radius(each, rng)
    return True


@pytest.mark.filterwarnings("ignore::agc.support.errors.AgcWarning")
def test_random_curves():
    with_codes = 0
    for curve, rng in random_curves(seed=1, count=14):
        print(curve.name)  # the last one shown with a failure is the culprit
        check_counts(curve)
        with_codes += check_codes(curve, rng)
    assert with_codes >= 5


def test_known_answers():
    hermitian = registry.code("hermitian:q=2,G=5O,points=all")
    assert (hermitian.n, hermitian.k, hermitian.distance_bound) == (8, 5, 3)
    assert registry.code("curve:field=11,f=y^2-x^11+x,m=10,points=0..8").k == 6


def test_a_curve_without_rational_places_still_has_spaces():
    curve = general(3, "y^2+x^6+2x^2+1")  # the right side is 2 at every x, and 2 is no square
    assert (curve.genus, place_names(curve)) == (2, [])
    assert len(curve.space_members(Divisor.parse(curve, "3D2P0"))) == 5
    with pytest.raises(AgcError, match="no rational point"):
        registry.code(f"{curve.name},G=3D2P0")


def test_functions_are_written_plainly():
    curve = general(13, "y^2-x^6-1")
    assert [str(member.written()) for member in curve.space_members(Divisor.parse(curve, "3Q1+3Q2"))] == [
        "1",
        "x",
        "x^2",
        "x^3",
        "y",
    ]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("field=5,f=y^2-x^2,m=1", "splits into 2 curves"),
        ("field=3,f=y^2+x^2,m=1", "or an extension"),
        ("field=5,f=(y-x^2)^2,m=1", "repeated factor"),
        ("field=2,f=y^2+x^4+1,m=1", "repeated factor"),
        ("field=5,f=(x-1)(y^2-x^4-2),m=1", "one variable alone"),
        ("field=5,f=(y-1)(y^2-x^4-2),m=1", "splits into 2"),
        ("field=5,f=y^2-2x^4-1,m=1", "no rational point Q"),
        ("field=5,f=y^40+x^40+1,m=1", "lower degree"),
        ("field=13,f=y^2-x^6-1,G=D5P0", "degree up to 4"),
        ("field=13,f=y^2-x^6-1,G=D2P102", "but 102 of degree 2"),
        ("field=13,f=y^2-x^6-1,G=3P1,points=0..3", "is P1, which is in G"),
        ("field=13,f=y^2-x^6-1,m=3,scale=1+2", "2 factors for 8 positions"),
        ("field=13,f=y^2-x^6-1,m=3,base=2P1", "not a rational place"),
    ],
)
def test_refusals(cli, keys, words):
    assert cli(f"params curve:{keys}").refused(words)


@pytest.mark.filterwarnings("ignore::agc.support.errors.AgcWarning")
def test_a_power_without_its_sign_is_refused():
    with pytest.raises(AgcError, match=r"x3 is ambiguous; write x\^3"):
        registry.code("curve:field=2,f=x3y+y3+x,m=3")


def test_a_coordinate_that_generates_the_ring_keeps_its_name():
    # x and y have poles of the orders 3 and 5 at the one place at infinity.
    assert general(11, "y^3-x^2(x-1)^2(x-2)").variables == ["x", "u4", "y"]


def test_too_many_asymptotes_are_refused():
    # The roots of x^101 + x + 1 are distinct, and each gives an asymptote.
    with pytest.raises(AgcError, match="on 101 parallel lines, and at most 91 are allowed"):
        general(2, "y^20(x^101+x+1)+x^7y^3+x^2+y+1")


def test_an_equation_that_would_take_minutes_is_refused():
    with pytest.raises(AgcError, match="its degrees in its two variables are 32 and 128"):
        general(2, "y^32x+x^128y^3+x^7+y+1")


def test_a_multiple_of_q_needs_no_ring_at_q_if_the_base_lies_elsewhere():
    """The least pole order is 65 at infinity, and 2 at the origin."""
    code = registry.code("curve:field=131,f=y^2-x^130+x,base=O,G=3Q")
    assert "m=3" in code.name and registry.stored_code.__wrapped__(code.name).k == code.k == 1


def test_a_radical_that_one_power_of_the_field_size_does_not_reach():
    assert general(2, "y^6+x^5*y^4+x^7*y^4+x^8*y^4+x^9").genus == 6
