"""Kampf's decoders take a code's parity checks as one for each monomial up to a pole order.

On the Hermitian curve y^q + y = x^(q+1), the monomials phi_0, phi_1, ... are the x^a y^b with a <= q, sorted by
their pole order a q + b (q + 1). With q = 0 that gives 1, y, y^2, ..., so a Reed-Solomon code fits as well.

The functions at the end write what the traces of these decoders share: functions, syndromes, and a locator's zeros.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.formulas import element, linear_combination, power
from agc.algebra.matrices import multiply
from agc.decoders.batch import Steps
from agc.support.arrays import Integers, Symbols, Words
from agc.support.layout import counted

GAP = -2  # no monomial has this pole order; -1 is left for other uses


class Monomials(NamedTuple):
    """It holds phi_0, phi_1, ..., at least as far as any locator goes. Rows of symbols are padded to whole vectors."""

    q: int
    orders: Integers  # [i] = the pole order of phi_i
    index_of: Integers  # [order] = the i of that pole order, or GAP
    values: Symbols  # [i, position] = phi_i there
    check_columns: Symbols  # [position, i] = what an error of 1 there adds to syndrome i

    @classmethod
    def of(cls, q: int, orders: Integers, values: Symbols, check_columns: Symbols) -> Monomials:
        index_of = np.full(orders[-1] + 1, GAP)
        index_of[orders] = np.arange(len(orders))
        return cls(q, orders, index_of, values, check_columns)


@dataclass
class Checks:
    field: Field
    monomials: Monomials
    count: int  # of syndromes
    syndromes: Callable[[Words], Symbols]  # from words to a row of syndromes for each

    @property
    def n(self) -> int:
        return len(self.monomials.check_columns)


def exponents(q: int, orders: Integers) -> tuple[Integers, Integers]:
    """Return the a and the b of the monomials x^a y^b with these pole orders."""
    x_degrees = -orders % (q + 1)
    return x_degrees, (orders - x_degrees * q) // (q + 1)


def _monomial_names(checks: Checks, count: int) -> list[str]:
    """Return the names of phi_0, phi_1, and so on."""
    phi = checks.monomials
    degrees = zip(*exponents(phi.q, phi.orders[:count]))
    return [f"{power('x', a)} {power('y', b)}".strip() or "1" for a, b in degrees]


def function_text(checks: Checks, coefficients: Symbols) -> str:
    """Return a function as text, from its coefficient of each monomial."""
    return linear_combination(checks.field, zip(coefficients, _monomial_names(checks, len(coefficients))))


def positions_text(positions: Integers) -> str:
    return ", ".join(map(str, positions)) or "none"


def zeros_of(checks: Checks, coefficients: Symbols) -> Integers:
    values = multiply(checks.field, coefficients[None], checks.monomials.values)[0, : checks.n]
    return np.flatnonzero(values == 0)


def row_steps(field: Field, title: str, text: str, elements: Words) -> Steps:
    """Return a table of the rows that are decoded together."""
    steps = Steps(title, ["column", *(f"row {row}" for row in range(len(elements)))], text=text, is_across=True)
    steps.rows = [(j, *(element(field, value) for value in column)) for j, column in enumerate(elements.T)]
    return steps


def syndrome_steps(checks: Checks, by_label: dict[str, Symbols]) -> Steps:
    """Return a table with each row of syndromes under its label. A weaker row has fewer syndromes."""
    if checks.monomials.q:
        text = "S_i is the sum of the received symbols, each times the value of the monomial phi_i at its point."
    else:
        text = (
            "S_i is the sum of the received symbols, each times the multiplier of its position and the value of "
            "the monomial phi_i there. At a position, y is its locator."
        )
    steps = Steps("Syndromes", ["i", "phi_i", *by_label], text=f"{text} Only for a codeword are they all 0.")
    steps.is_across = True
    for i, name in enumerate(_monomial_names(checks, checks.count)):
        values = (element(checks.field, row[i]) if i < len(row) else "-" for row in by_label.values())
        steps.rows.append([i, name, *values])
    return steps


def zero_steps(checks: Checks, locator: Symbols) -> Steps:
    """Return the step that lists the zeros of the locator Delta_i, which has i + 1 coefficients."""
    i = len(locator) - 1
    positions = zeros_of(checks, locator)
    text = (
        f"If Delta_{i} locates the errors, it has at least {counted(i, 'zero')}, and the errors lie among them. "
        f"Their values then follow from the syndromes by a linear system.\nIt has {counted(len(positions), 'zero')}"
    )
    return Steps("Zeros and values", text=f"{text}, at: {positions_text(positions)}." if len(positions) else f"{text}.")
