"""Guruswami and Sudan, "Improved Decoding of Reed-Solomon and Algebraic-Geometry Codes".

A codeword is the values of a function f of pole order at most m, in the ring of the curve. Decoding has three steps:

1. Interpolation (interpolation.py) finds a least polynomial Q(z) over the ring that passes through every received
   symbol with multiplicity s.
2. If f is within the radius, Q(f) has more zeros than poles, and so is 0. roots.py finds all f with Q(f) = 0.
3. Q may have other roots too, so each is measured against the received word.

An erased position is left out of all three.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from agc.algebra.matrices import multiply
from agc.decoders.batch import Batch
from agc.decoders.guruswami_sudan.interpolation import interpolate, powers_of_ideal
from agc.decoders.guruswami_sudan.reach import ListPlan, ListReach
from agc.decoders.guruswami_sudan.roots import roots
from agc.geometry.modules import Module
from agc.support.arrays import Integers, Mask, Symbols, Words
from agc.support.lazy import lazy


@dataclass
class ListTables:
    """What the decoder needs to know of a code, for one radius."""

    ring: Module
    constant: Symbols  # the codeword of the function 1; every codeword is a function's values times this
    reach: ListReach
    plan: ListPlan

    @lazy
    def message_orders(self) -> Integers:
        """The pole orders up to m, rising. A message is the coefficients of their monomials."""
        return np.array([order for order in range(self.reach.m + 1) if order in self.reach.semigroup])

    @lazy
    def generator(self) -> Words:
        """The codeword of each of those monomials."""
        return self.ring.field.mul(self.ring.monomial_values(self.message_orders), self.constant)

    @lazy
    def ideal_powers(self) -> list[Symbols]:
        """Bases of J^0 to J^s, for the ideal J of all the points."""
        return powers_of_ideal(self.ring, self.ring.newton.eta, self.plan.multiplicity)

    @lazy
    def element_powers(self) -> Symbols:
        """[j, w] = w^j, for every element w of the field and every power of z in Q."""
        field = self.ring.field
        return field.vandermonde(np.arange(field.order), self.plan.list_size + 1)


def decode(tables: ListTables, batch: Batch) -> None:
    """List the codewords within the radius, nearest first, and take the nearest unless it is tied."""
    batch.candidates = []
    for word, erased in enumerate(batch.mask):
        which = np.array([word])
        radius = _radius(tables, erased)
        messages = _candidate_messages(tables, batch.words[word], erased) if radius >= 0 else []
        message_rows = tables.ring.field.array(messages).reshape(-1, len(tables.generator))
        codewords = multiply(tables.ring.field, message_rows, tables.generator)

        distances = batch.changed(which, codewords).sum(axis=1)
        nearest_first = np.argsort(distances, kind="stable")
        listed = nearest_first[distances[nearest_first] <= radius]
        batch.candidates.append(codewords[listed])

        if len(listed) == 0:
            continue
        is_tied = len(listed) > 1 and distances[listed[0]] == distances[listed[1]]
        if not is_tied:
            batch.accept(which, codewords[listed[:1]], np.array([True]))


def _radius(tables: ListTables, erased: Mask) -> int:
    """The errors that the plan reaches beside these erasures, or -1 if it reaches none."""
    plan = tables.plan
    if not erased.any():
        return plan.radius
    return min(plan.radius, tables.reach.radius(plan.multiplicity, plan.list_size, int(erased.sum())))


def _candidate_messages(tables: ListTables, received: Symbols, erased: Mask) -> list[Symbols]:
    """Steps 1 and 2 for one word: the roots of its Q."""
    ring = tables.ring
    if erased.any():
        ideal = ring.vanishing(erased).eta
        ideal_powers = powers_of_ideal(ring, ideal, tables.plan.multiplicity)
    else:
        ideal_powers = tables.ideal_powers
    values = ring.field.divide(received, tables.constant)
    polynomial = interpolate(ring, ideal_powers, values, tables.reach.m, tables.plan.list_size)
    return list(roots(ring, polynomial, tables.message_orders, tables.element_powers))
