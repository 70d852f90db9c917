"""These are the steps that bm and euclid share before and after they find the locator, and the tables of a trace.

`without_erasures` leaves syndromes that can be solved as if there were only errors. Position j adds e_j Y_j X_j^i to
S_i. So the sequence S_(i+1) - X_j S_i, which is one shorter, has no share of that position. Every other position keeps
its share, times a constant that is not 0. These are Forney's syndromes. `complete` puts the erasures back.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra import transforms
from agc.algebra.field_arithmetic import Field
from agc.algebra.formulas import element, polynomial
from agc.decoders.batch import LONGEST_BY_HAND, Batch, Failure, Notation, Steps
from agc.decoders.key_equation.tables import Alternant
from agc.kernels.arithmetic import add_padded, combine, mul, negate
from agc.kernels.buffers import LANES, padded
from agc.kernels.field_table import BYTE_TABLE, CHARACTERISTIC
from agc.kernels.jit import helper, kernel
from agc.kernels.memory import clear, copy
from agc.support.arrays import FieldTable, Integers, Mask, Symbols
from agc.support.layout import counted

FAILED = -1  # in place of the degree, for a word that cannot be decoded


class Sequences(NamedTuple):
    """For each word, it holds syndromes that see its errors only."""

    terms: Symbols  # [word, i]; the entries from the word's length on mean nothing
    lengths: Integers  # [word] = r less the erasures, which is negative if they are too many


class ErrorLocators(NamedTuple):
    """For each word, it holds the monic polynomial whose roots are the X_j of its errors, erasures aside."""

    coefficients: Symbols  # [word, power of z]
    degrees: Integers  # [word] = the degree, or FAILED


class Solutions(NamedTuple):
    """It holds the polynomials of the key equation, as [word, power of z] with zeros above their degrees."""

    sigma: Symbols  # the monic locator of the errata: errors and erasures together
    derivative: Symbols  # sigma'
    omega: Symbols  # the evaluator: the polynomial part of sigma(z) sum_i S_i z^(-i-1)
    degrees: Integers  # [word] = deg sigma, or FAILED


def without_erasures(alternant: Alternant, syndromes: Symbols, batch: Batch) -> Sequences:
    """Return the sequences of the batch's words. The syndromes, [word, i], are left as they are."""
    lengths = alternant.checks - batch.erasure_counts()
    if batch.erased is None:
        return Sequences(syndromes, lengths)
    field = alternant.field
    terms = syndromes.copy()
    _cancel_erasures(field.table, alternant.locators, batch.erased, field.zeros(alternant.checks), terms)
    return Sequences(terms, lengths)


@kernel
def _cancel_erasures(table: FieldTable, xs: Symbols, erased: Mask, before: Symbols, terms: Symbols) -> None:
    """Turn S_i into S_(i+1) - X_j S_i for each erased j. xs[j] is X_j, and `before` is scratch for one row."""
    for word in range(len(terms)):
        length = terms.shape[1]
        for position in range(erased.shape[1]):
            if erased[word, position] and length > 0:
                copy(before, 0, terms[word], 0, length)
                length -= 1
                combine(table, terms[word], 0, before, 1, negate(table, xs[position]), before, 0, length)


def blank_solutions(field: Field, degrees: Integers, width: int) -> Solutions:
    """Return solutions with these degrees, and room for `width` coefficients in each polynomial."""
    polynomials = field.zeros(3, len(degrees), width)
    return Solutions(sigma=polynomials[0], derivative=polynomials[1], omega=polynomials[2], degrees=degrees)


def complete(
    alternant: Alternant, syndromes: Symbols, erased: Mask, most_erasures: int, locators: ErrorLocators
) -> Solutions:
    """Put the erasures into each locator to get sigma, then derive sigma' and omega, all in quadratic time.

    `erased` is [word, position], or has no columns. No word that has a locator has more than `most_erasures`.
    """
    field = alternant.field
    most_errors = max(int(locators.degrees.max()), 0)
    width = padded(most_errors + most_erasures + 1)
    solutions = blank_solutions(field, locators.degrees.copy(), width)
    # With room to read whole vectors from any coefficient on.
    sigma = field.zeros(2 * width + LANES)
    z_sigma = field.zeros(2 * width + LANES)
    _complete(field.table, alternant.locators, syndromes, erased, locators.coefficients, sigma, z_sigma, solutions)
    return solutions


@kernel
def _complete(
    table: FieldTable,
    xs: Symbols,
    syndromes: Symbols,
    erased: Mask,
    error_locators: Symbols,
    sigma: Symbols,
    z_sigma: Symbols,
    solutions: Solutions,
) -> None:
    """Fill in the blank solutions, whose degrees come in as those of the error locators.

    xs[j] is X_j. `sigma` and `z_sigma` are scratch; the latter holds z times the former, so its first entry stays 0.
    """
    characteristic = _characteristic(table)
    for word in range(len(syndromes)):
        degree = solutions.degrees[word]
        if degree == FAILED:
            continue

        # sigma is the error locator times z - X_j for each erased position j.
        clear(sigma, 0, len(sigma))
        copy(sigma, 0, error_locators[word], 0, degree + 1)
        for position in range(erased.shape[1]):
            if erased[word, position]:
                degree += 1
                copy(z_sigma, 1, sigma, 0, degree)
                combine(table, sigma, 0, z_sigma, 0, negate(table, xs[position]), sigma, 0, degree + 1)
        copy(solutions.sigma[word], 0, sigma, 0, degree + 1)
        solutions.degrees[word] = degree

        for i in range(degree):
            solutions.derivative[word, i] = mul(table, (i + 1) % characteristic, sigma[i + 1])
            # omega gains the polynomial part of S_i z^(-i-1) sigma.
            add_padded(table, solutions.omega[word], 0, syndromes[word, i], sigma, i + 1, degree - i)


@helper
def _characteristic(table: FieldTable) -> int:
    if table.ndim == BYTE_TABLE:
        return 2
    return table[CHARACTERISTIC]


def sequence_of(alternant: Alternant, syndromes: Symbols, batch: Batch) -> Symbols | None:
    """Return the traced word's syndromes without its erasures, or None if those are too many."""
    terms, lengths = without_erasures(alternant, syndromes, batch)
    return terms[0, : lengths[0]] if lengths[0] >= 0 else None


def syndrome_steps(alternant: Alternant, syndromes: Symbols, batch: Batch) -> list[Steps]:
    field = alternant.field

    def listed(title: str, text: str, terms: Symbols) -> Steps:
        steps = Steps(title, ["i", "S_i"], [(i, element(field, term)) for i, term in enumerate(terms)], text)
        steps.is_across = True
        steps.notation = Notation(field, alternant.embedding)
        return steps

    steps = []
    text = "S_i is the sum of v_j Y_j X_j^i over the received symbols v_j. Only for a codeword are they all 0."
    meaning = "Each position j has a locator X_j and a multiplier Y_j."
    if len(alternant.locators) <= LONGEST_BY_HAND:
        pairs = zip(alternant.locators, alternant.multipliers)
        steps.append(Steps("Locators", ["position j", "X_j", "Y_j"], text=meaning, is_across=True))
        steps[0].rows = [(j, element(field, x), element(field, y)) for j, (x, y) in enumerate(pairs)]
    else:
        text = f"{meaning} {text}"
    steps.append(listed("Syndromes", text, syndromes[0]))

    sequence = sequence_of(alternant, syndromes, batch)
    if batch.erased is not None and sequence is not None:
        text = (
            "For each erased position j, S_i becomes S_(i+1) - X_j S_i, which does not depend on that position. "
            f"This leaves {counted(len(sequence), 'syndrome')} with which to find the errors."
        )
        steps.append(listed("Erasures", text, sequence))
    return steps


def errata_steps(alternant: Alternant, solutions: Solutions, erasures: int) -> list[Steps]:
    """Return the tables of what core.py is about to make of the traced word's solution."""
    field = alternant.field
    degree = solutions.degrees[0]
    if erasures > alternant.checks:
        return [Failure(f"its {erasures} erasures outnumber its {counted(alternant.checks, 'syndrome')}")]
    if degree == FAILED:
        most = (alternant.checks - erasures) // 2
        return [Failure(f"no locator of degree up to {most} fits the syndromes, so there are more errors than that")]

    polynomials = np.array([part[0, : degree + 1] for part in (solutions.sigma, solutions.derivative, solutions.omega)])
    sigma_values, derivative_values, omega_values = transforms.evaluate(field, polynomials, alternant.locators)
    roots = np.flatnonzero(sigma_values == 0)
    and_erasures = ", times z - X_j for each erasure" if erasures else ""
    text = (
        f"sigma is the locator with the leading coefficient 1{and_erasures}. The evaluator omega is the polynomial "
        "part of sigma times the sum of S_i z^(-i-1), with the syndromes of the received word.\n"
        f"sigma = {polynomial(field, polynomials[0])}\n"
        f"omega = {polynomial(field, polynomials[2])}"
    )
    steps = Steps("Roots and values", ["position j", "X_j", "Y_j", "omega(X_j)", "sigma'(X_j)", "e_j"], text=text)
    if len(roots) != degree:
        return [steps, Failure(f"sigma has degree {degree}, but {counted(len(roots), 'root')} among the X_j")]
    steps.text += "\nWhere sigma(X_j) = 0, the symbol is off by e_j = omega(X_j) / (sigma'(X_j) Y_j)."
    for j in roots:
        error = field.divide(omega_values[j], field.mul(derivative_values[j], alternant.multipliers[j]))
        values = (alternant.locators[j], alternant.multipliers[j], omega_values[j], derivative_values[j], error)
        steps.rows.append([j, *(element(field, int(value)) for value in values)])
    return [steps]
