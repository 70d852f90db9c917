"""A field inside a larger one."""

from __future__ import annotations

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.polynomials import from_roots
from agc.support.arrays import IntegersLike, Symbols
from agc.support.lazy import lazy


class Extension:
    """A field `large` over `small`, which may be the same. A basis is a^i for i < `degree`, with the a of `large`."""

    def __init__(self, small: Field, large: Field) -> None:
        self.small = small
        self.large = large
        self.degree = large.spec.degree // small.spec.degree
        self._embedding = large.embedding(small)

    def embed(self, symbols: IntegersLike) -> Symbols:
        """Return symbols of the small field as symbols of the large one."""
        return self._embedding[symbols]

    def coordinates(self, elements: IntegersLike) -> Symbols:
        """Return, at [i, ...], each element's coordinate on a^i. An element of the small field is its coordinate 0."""
        return self._coordinates[:, elements]

    @lazy
    def _coordinates(self) -> Symbols:
        large = self.large
        size = self.small.order
        elements = large.zeros(1)  # element number j has the digits of j, to the base `size`, as its coordinates
        for i in range(self.degree):
            multiples = large.mul(self._embedding, large.primitive_power(i))
            elements = large.add(multiples[:, None], elements).ravel()
        numbers = elements.argsort()
        return self.small.array(numbers // size ** np.arange(self.degree)[:, None] % size)

    def conjugates(self, elements: IntegersLike) -> Symbols:
        """Return, at [i, ...], each element to the power q^i, where the small field has q elements."""
        return np.stack([self.large.power(elements, self.small.order**i) for i in range(self.degree)])

    def minimal_polynomial(self, element: int) -> Symbols:
        """Return the element's monic minimal polynomial over the small field."""
        roots = np.unique(self.conjugates(element))
        return self.small.array(self.coordinates(from_roots(self.large, roots))[0])
