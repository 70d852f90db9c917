"""Places by their coordinates, and the valuations and divisors of functions."""

import pytest

import agc

NODE = "curve:field=5,f=y^2-x^3-x^2"


def test_examples_10_to_12_of_kampf():
    curve = agc.curve("hermitian:q=4")
    f = curve.function("a^4 y^2 + a^11 x y + a^8 x^2 + a^11 y + a^4")
    points = [curve.place(f"(a^{i}, a^{j})") for i, j in [(0, 8), (2, 3), (2, 14), (3, 2), (12, 8), (13, 13)]]
    assert [f.valuation(point) for point in points] == [1, 1, 1, 1, 1, 2] and f.valuation("Q") == -10
    rational = {**dict.fromkeys(points[:5], 1), points[5]: 2, curve.place("Q"): -10}
    assert f.divisor(max_degree=1) == rational
    assert [(place.degree, n) for place, n in f.divisor().items() if place not in rational] == [(3, 1)]


@pytest.mark.parametrize(
    ("name", "formula", "divisor"),
    [
        ("klein", "x", "3O-2Q1-Q2"),
        ("klein:base=Q2", "y", "O+2Q2-3Q1"),
        ("klein:field=2", "x / y", "2O+Q1-3Q2"),
        ("hermitian:q=2", "(y^2 + y) / x^3", "0"),
        ("line:field=2", "x^3 / (x^2 + x + 1)", "3O-D2P0-Q"),
        ("gs:q=2", "y2 / y1", "2O+2P1-2P2-2Q"),
        (NODE, "x", "O+P1-2Q1"),
        ("curve:field=3,f=x^2+y^2-1", "x", "P0+P1-D2P2"),  # the circle meets infinity in a place of degree 2
        ("curve:field=7,f=xy-1", "x^2", "2Q1-2Q2"),
    ],
)
def test_known_divisors(name, formula, divisor):
    assert str(agc.curve(name).function(formula).divisor()) == divisor


@pytest.mark.parametrize(
    ("name", "divisor"),
    [
        ("klein", "3Q2+2D2P1-P5"),
        ("klein:field=2", "3Q1+D2P0+2O"),
        ("gs:q=2", "6Q+2P2"),
        ("hermitian:q=2", "D3P1+2P4-Q"),
        ("curve:field=2,f=x^2y^3+y+x^2+x+1", "D3P0+3P0"),
        (NODE, "2O+D2P1-P1"),
    ],
)
def test_a_divisor_fixes_its_function(name, divisor):
    """The space of the divisor of 1 / f holds only the multiples of f, and is found without any valuation."""
    curve = agc.curve(name)
    *_, g, f = curve.riemann_roch(divisor)
    for function in (f, f / g, f - g):
        assert sum(place.degree * n for place, n in function.divisor().items()) == 0
        (again,) = curve.riemann_roch((curve.function("1") / function).divisor())
        assert len({(again / function)(place) for place in curve.places()} - {0}) == 1
    copy = curve.function(str(f))
    assert all(copy(place) == f(place) for place in curve.places() if f.valuation(place) >= 0)


def test_arithmetic_agrees_with_the_values():
    curve = agc.curve("hermitian:q=3")
    f, g = curve.function("x + a y"), curve.function("y^2 / (x + a)")
    for place in (place for place in curve.places()[:-1] if g.valuation(place) == 0):
        u, v = curve.field([f(place), g(place)])
        assert [h(place) for h in (f + g, f - g, f * g, f / g)] == [u + v, u - v, u * v, u / v]
    assert (str(f - f), (f - f)("Q")) == ("0", 0)


def test_zeros_without_a_name_may_cancel():
    line = agc.curve("line:field=2")
    irreducible = line.function("x^17 + x^3 + 1")
    assert str((irreducible * line.function("x") / irreducible).divisor()) == "O-Q"
    assert str(irreducible.divisor(max_degree=3)) == "-17Q"
    with pytest.raises(agc.AgcError, match="3 zeros at places of degree 3 or more"):
        agc.curve("line:field=43").function("x^3 - 3").divisor()  # 3 is no cube mod 43


@pytest.mark.parametrize(
    ("typed", "canonical"),
    [
        ("hermitian:q=2,G=5Q-2(1,a)+P(0,0)", "hermitian:q=2,G=O+5Q-2P2"),
        ("hermitian:q=2,G=3*(inf, inf),points=(a,a+1)+0..2+(1,0x3)", "hermitian:q=2,m=3,points=5+0..3"),
        ("line:field=7,G=2(-1),points=(0)+(3)+(inf)+(2)", "line:field=7,G=2P6,points=0+3+7+2"),
        ("line:field=2,G=D2(a)+D2(a^2)-Q", "line:field=2,G=2D2P0-Q"),
        ("klein:G=9(inf,0)", "klein:G=9Q2"),
        ("klein:field=4,base=(0,0),m=5", "klein:field=4,base=O,m=5"),
    ],
)
def test_coordinates_in_a_name(typed, canonical):
    assert agc.code(typed).name == agc.code(canonical).name and "(" not in agc.code(typed).name


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda curve: agc.code("hermitian:q=2,G=3(1,1)"), r"no rational place at \(1,1\)"),
        (lambda curve: agc.code("hermitian:q=2,m=3,points=1(0,0)"), "not a list"),
        (lambda curve: agc.code("hermitian:q=2,m=3,points=0+(0,0)"), "twice"),
        (lambda curve: agc.code(f"{NODE},G=2(0,0)"), "O and P1"),
        (lambda curve: agc.curve(NODE).function("x").valuation(0, 0), "branches O and P1"),
        (lambda curve: curve.place("(1)"), r"as \(x,y\)"),
        (lambda curve: curve.place("(4,0)"), "not an element"),
        (lambda curve: curve.place("D0(0,0)"), "degree 0"),
        (lambda curve: curve.place("D3(0,0)"), "no place of degree 3"),
        (lambda curve: curve.function("x + 1/y"), "not one quotient"),
        (lambda curve: curve.function("1/x y"), "not one quotient"),
        (lambda curve: curve.function("x2y"), "ambiguous"),
        (lambda curve: curve.function("z"), "out of place"),
        (lambda curve: curve.function("x / 0"), "denominator is 0"),
        (lambda curve: curve.function("0 / 0"), "denominator is 0"),
        (lambda curve: curve.function("x / (y^2 + y + x^3)"), "denominator is 0"),
        (lambda curve: curve.function("y^2 + y + x^3").divisor(), "is 0 on the whole curve"),
        (lambda curve: curve.function("x^4000"), "too large"),
        (lambda curve: curve.function("x").divisor(0), "whole number"),
        (lambda curve: curve.function("x") * agc.curve("klein").function("x"), "not a function on"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(agc.AgcError, match=cause):
        call(agc.curve("hermitian:q=2"))
