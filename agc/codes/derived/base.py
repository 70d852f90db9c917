"""The one mechanism behind shortening, puncturing, extending and their like.

A derived code says how its words become words of its parent (`lift`), and how codewords come back (`lower`). In
return it gets every decoder of the parent.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from agc.algebra.effort import Bounds
from agc.codes.base import ELIMINATION_BUDGET, LARGEST_MATRIX, Code
from agc.decoders import registry
from agc.decoders.base import Decoder
from agc.decoders.catalog.inherited import ThroughParent
from agc.decoders.structures import (
    AlternantStructure,
    CurveStructure,
    DerivedStructure,
    LinearStructure,
    SearchStructure,
)
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.encoders.systematic import Systematic
    from agc.support.arrays import Integers, Mask, Symbols, Words


class Derived(Code):
    unsent = 0  # symbols of the parent that `lift` has to mark as erased
    gains_a_bit = False  # whether it is binary, and its distance exceeds the parent's by a parity bit

    def __init__(self, parent: Code, **keys: object) -> None:
        """A subclass then changes those of the parent's parameters that differ. The `keys` join the name."""
        self.parent = parent
        self.family = parent.family
        self.settings = parent.settings | keys
        self.field_spec = parent.field_spec
        self.n = parent.n
        self.k = parent.k
        self.designed_distance = parent.designed_distance
        self.distance_bound = parent.distance_bound
        self.is_linear = parent.has(LinearStructure) or parent.has(CurveStructure)  # over the field of its symbols
        self.bulk_erasure_decoder = parent.bulk_erasure_decoder
        self.symbols_per_part = parent.symbols_per_part

    @abstractmethod
    def lift(self, words: Words, erased: Mask | None) -> tuple[Words, Mask | None]:
        """Received words and their erasures, as those of the parent. The words are a new array."""

    @abstractmethod
    def lower(self, codewords: Words) -> tuple[Words, Mask]:
        """Codewords of the parent as words of this code, and for each whether it belongs to it."""

    @abstractmethod
    def derivation(self) -> str:
        """For `params`: what was done to the parent."""

    def alternant_structure(self) -> AlternantStructure | None:
        """If the code is alternant in its own right, which spares the key-equation decoders the way up and down."""
        return None

    def require_dimension(self, cure: str) -> None:
        if self.k == 0:
            raise AgcError(f"{self.name} holds only the zero word; {cure}")

    def require_matrices(self) -> None:
        self.parent.require_matrices()

    def facts(self) -> dict[str, str]:
        parent = self.parent
        of_parent = parent.facts()
        # The steps read from the first parent on. All other facts are of that code.
        origin = of_parent.pop("derived from", f"{parent.name}, which the lines below describe")
        return {"derived from": f"{origin}\n[{parent.n}, {parent.k}] {self.derivation()}", **of_parent}

    def figures(self) -> dict[str, object]:
        return {"parent": self.parent.name}

    def structures(self) -> list[object]:
        structures: list[object] = [DerivedStructure(self.parent, self.lift, self.lower, self.unsent, self.gains_a_bit)]
        if alternant := self.alternant_structure():
            structures.append(alternant)
        if self.is_linear and self.parity_matrix_fits:
            structures.append(LinearStructure())
        return structures

    def decoder_maker(self, name: str) -> Callable[[], Decoder] | None:
        """A decoder that the code has in its own right comes before one through the parent."""
        if make := super().decoder_maker(name):
            return make
        if self.has(DerivedStructure) and self.parent.has_decoder(name):
            return partial(ThroughParent, self, name)
        return None

    def decoder_names(self) -> Iterator[str]:
        """Also those that only the parent's family knows."""
        own = dict.fromkeys(super().decoder_names())
        unregistered = [name for name in self.parent.decoder_names() if name not in own and not registry.find(name)]
        return iter([*own, *filter(self.decoder_maker, unregistered)])


# Codes that are known only by their matrix. A short search proves a distance, and `search` decodes to half of it.


# Comparisons of one symbol, which take a few tenths of a second. Decoding a word goes to half the depth of this
# search, so it takes only about the square root of that many.
_BUDGET = 1 << 32


def require_small(code: Code, rows: int) -> None:
    """Refuse a code that needs a matrix of so many rows, if that is too large to hold or to reduce."""
    n = code.n
    if rows * n > LARGEST_MATRIX or rows * rows * n * code.field_spec.slowdown > ELIMINATION_BUDGET:
        raise AgcError(f"{code.name} needs a matrix of {rows} x {n}, which is too large to reduce; use a shorter code")


def distance(code: Code) -> Bounds:
    import numpy as np
    from blake3 import blake3

    from agc.algebra.distance import bounds_within
    from agc.support.cache import tables

    require_small(code, code.k)
    generator = code.matrix("generator")

    def search() -> list[Integers]:
        return [np.array(bounds_within(code.arithmetic, generator, _BUDGET))]

    # The key holds a digest of the matrix, since the code may come from a plugin that has changed.
    (found,) = tables(f"distance {code.name} {blake3(generator.tobytes()).hexdigest()}", search)
    return Bounds(*found.tolist())


def structures() -> list[object]:
    return [LinearStructure(), SearchStructure()]


# A code whose symbols are other labels for the elements of its field, such as the dual basis of CCSDS.
#
# Labels add as elements do, but do not multiply so. Codes are therefore derived from the code on the elements, and the
# labels are put on last.


class Relabelled(Derived):
    def __init__(self, parent: Code, labelled: Code, elements: Callable[[], Symbols]) -> None:
        """`labelled` is the code that the name began with, and elements()[label] is the element of a label."""
        super().__init__(parent)
        self.is_linear = False
        self._labelled = labelled
        self._elements = elements

    def derivation(self) -> str:
        return "with its symbols in the dual basis"

    @property
    def exact_distance(self) -> int | None:
        return self.parent.exact_distance

    def figures(self) -> dict[str, object]:
        return self.parent.figures()

    def require_matrices(self) -> None:
        self._labelled.require_matrices()

    @lazy
    def systematic(self) -> Systematic:
        from agc.encoders.derived import Mapped

        inner = self.parent.systematic
        return Mapped(inner, self.n, lambda messages: self.lower(inner.encode(self.lift(messages, None)[0]))[0])

    def lift(self, words: Words, erased: Mask | None) -> tuple[Words, Mask | None]:
        from agc.algebra.matrices import translate

        return translate(self._elements(), words), erased

    def lower(self, codewords: Words) -> tuple[Words, Mask]:
        import numpy as np

        from agc.algebra.matrices import translate

        labels = self.arithmetic.array(self._elements().argsort())
        return translate(labels, codewords), np.ones(len(codewords), bool)
