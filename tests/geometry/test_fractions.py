"""The bases that `params` writes out, read back and expanded as power series by arithmetic of our own."""

import json
import re
from functools import cache, reduce
from operator import mul

import numpy as np
import pytest

import agc
from agc.algebra.fields import field_spec

PRECISION = 16  # terms of a series; each 0 / 0 uses some up


@cache
def operations(order):
    """The tables of sums, products and inverses."""
    field = field_spec(order)
    sums, products = ([[do(s, t) for t in range(order)] for s in range(order)] for do in (field.add, field.mul))
    return sums, products, [0] + [row.index(1) for row in products[1:]]


class Series:
    """t^start times these terms, and then terms that are not known."""

    def __init__(self, order, terms, start=0):
        zeros = next((i for i, term in enumerate(terms) if term), len(terms))
        self.order, self.terms, self.start = order, terms[zeros:], start + zeros
        self.sums, self.products, self.inverses = operations(order)

    def constant(self, symbol):
        return Series(self.order, [symbol] + [0] * PRECISION)

    def __getitem__(self, exponent):
        return 0 if exponent < self.start else self.terms[exponent - self.start]

    def __add__(self, other):
        start, stop = min(self.start, other.start), min(each.start + len(each.terms) for each in (self, other))
        return Series(self.order, [self.sums[self[e]][other[e]] for e in range(start, stop)], start)

    def __neg__(self):
        return self * self.constant(self.sums[1].index(0))

    def __mul__(self, other):
        terms = [0] * min(len(self.terms), len(other.terms))
        for i, term in enumerate(self.terms[: len(terms)]):
            if term:
                terms[i:] = [self.sums[old][self.products[term][new]] for old, new in zip(terms[i:], other.terms)]
        return Series(self.order, terms, self.start + other.start)

    def __truediv__(self, other):
        rest, quotient = self.terms[: len(other.terms)], []
        while rest:
            quotient.append(self.products[rest[0]][self.inverses[other.terms[0]]])
            times = self.products[self.sums[quotient[-1]].index(0)]
            rest = [self.sums[old][times[term]] for old, term in zip(rest[1:], other.terms[1:])]
        return Series(self.order, quotient, self.start - other.start)

    def __pow__(self, exponent):
        if exponent < 2:
            return self if exponent == 1 else self.constant(1) / self**-exponent if exponent else self.constant(1)
        return (self * self) ** (exponent // 2) * self ** (exponent % 2)

    def derivative(self):
        prime = field_spec(self.order).characteristic
        terms = [self.products[term][e % prime] for e, term in enumerate(self.terms, self.start)]
        return Series(self.order, terms, self.start - 1)


def of_text(text, values):
    python = re.sub(r"(?<![\w^])(\d+)", r"constant(\1)", text).replace("^", "**")
    return eval(re.sub(r"(?<=[\w)]) (?=[\w(])", "*", python), values | {"constant": values["x"].constant})


def of_data(function, variables, values):
    constant = values["x"].constant
    product = constant(1)
    for factor in function["factors"]:
        terms = (
            reduce(mul, (values[name] ** e for name, e in zip(variables, exponents)), constant(coefficient))
            for coefficient, exponents in factor["terms"]
        )
        product *= reduce(Series.__add__, terms) ** factor["exponent"]
    return product


def branch(order, equation, point):
    """x and y near a smooth point. One of them is the local parameter, and the other is found term by term."""
    a = Series(order, [field_spec(order).primitive_element] + [0] * PRECISION)
    for free, bound in ("xy", "yx"):
        values = {"a": a, **{name: a.constant(symbol) for name, symbol in zip("xy", point)}}
        t = Series(order, [1] + [0] * PRECISION, 1)
        if slope := of_text(equation, values | {bound: values[bound] + t})[1]:
            values[free] += t
            while (error := of_text(equation, values)).terms:
                values[bound] += -error / a.constant(slope)
            return values
    raise AssertionError("a singular point")


HERMITIAN = "y^2 + y + x^3"
ELLIPTIC = "y^2 + 6 x^3 + 5"
KLEIN = "y^3 + x^3 y + x"
QUARTIC = "curve:field=5,f=y^3+x^3y+x"
WITH_DUALS = [
    ("hermitian:q=2,m=4", HERMITIAN),
    ("hermitian:q=2,G=2O-P3+3Q,scale=1+2+3+3+2+1", HERMITIAN),
    ("hermitian:q=2,G=301P2-298Q", HERMITIAN),  # a short cut
    ("curve:field=7,f=y^2-x^3-2,G=2D2P0-D2P1+P1,scale=1..6+1", ELLIPTIC),
    ("klein:G=4Q1+3Q2,base=Q2,points=0..10", KLEIN),  # its semigroup is not symmetric
    (f"{QUARTIC},G=Q1+D3P0,base=P1,scale=2+3+4+2", KLEIN),  # the base point is a position
]
WITH_FREE_SYMBOL = [f"{QUARTIC},G=9Q1,base=P1,scale=2+3+4+2", f"{QUARTIC},G=-Q1,base=P1,scale=2+3+4+2,dual=1"]


@pytest.mark.parametrize(
    ("name", "equation"),
    [
        *((f"{name},dual={dual}", equation) for name, equation in WITH_DUALS for dual in (0, 1)),
        *((name, KLEIN) for name in WITH_FREE_SYMBOL),
    ],
)
def test_rows_are_the_values_or_residues_of_what_is_printed(cli, name, equation):
    dual = int("dual=1" in name)
    record = json.loads(cli("params --basis --json", name).out)
    basis = record["basis"]
    assert name not in WITH_FREE_SYMBOL or basis["generators"][-1]["name"].endswith("base")
    x = basis["variables"][0]
    columns = []
    for position, point in enumerate(json.loads(cli("points --json", name).out)["points"]):
        values = branch(record["field"], equation, point)
        values |= {variable: of_data(each, "xy", values) for variable, each in basis["definitions"].items()}
        scale = values["x"].constant(basis["scale"][position] if basis["scale"] else 1)
        symbols = {}
        for generator in basis["generators"]:
            function = of_data(generator, basis["variables"], values)
            assert not (function + -of_text(generator["text"], values)).terms
            function *= values[x].derivative() / scale if dual else scale
            for e in range(generator["count"]):
                assert function.start >= -dual
                symbols[generator["order"] + e * basis["step"]] = function[-dual]
                function *= values[x]
        columns.append([symbols[order] for order in sorted(symbols)])
    code = agc.code(name)
    assert np.transpose(columns).tolist() == code.encode(np.eye(code.k, dtype=int), "evaluation").tolist()


def test_text():
    def where(name):
        return agc.code(name).facts()["where"]

    assert where("hermitian:q=3,G=18Q-O") == "f0 = x\nf1 = y\nf2 = y^2"
    assert where("line:field=16,G=2O+3Q") == "f0 = 1 / x^2"
    assert where("hermitian:q=3,G=300O-285Q") == "f0 = 1 / y^75\nf1 = 1 / y^74\nf2 = 1 / y^73"  # (y) = 4 O - 4 Q
    assert where("line:field=5,m=1,points=0..3,dual=1") == "w0 = 1 / (x^4 + 4 x^3 + x^2 + 4 x) dx"


def test_default_code_is_given_compactly(cli):
    generators = json.loads(cli("params --json hermitian:q=16,k=3584").out)["basis"]["generators"]
    assert [each["text"] for each in generators] == ["1", "y", *(f"y^{j}" for j in range(2, 16))]
    assert sum(each["count"] for each in generators) == 3584


def test_what_takes_long_must_be_asked_for(cli):
    assert json.loads(cli("params --json hermitian:q=2,m=4,dual=1").out)["basis"] is None
    assert "--basis" in cli("params hermitian:q=2,m=4,dual=1").text
    assert "w1 = 1 / (x^4 + x) dx" in cli("params --basis hermitian:q=2,m=4,dual=1").text
    assert cli("params --basis hermitian:q=32,m=900,dual=1").refused("too large")
    assert cli("params --basis hermitian:q=2,m=4,extend=1").refused("no basis")
