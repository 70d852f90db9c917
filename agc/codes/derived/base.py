"""One mechanism lies behind shortening, puncturing, extending and their like.

A derived code says how its words become words of its parent (`lift`), and how codewords come back (`lower`). In
return it gets every decoder of the parent. Where that is not possible, it is known only by its matrix: then
`searched_distance` proves a distance, and the decoder `search` corrects up to half of it.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

from agc.algebra.effort import Bounds
from agc.codes.base import ELIMINATION_BUDGET, LARGEST_MATRIX, Code
from agc.decoders.structures import AlternantStructure, CurveStructure, DerivedStructure, LinearStructure
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Batch
    from agc.encoders.systematic import Systematic
    from agc.support.arrays import Integers, Mask, Symbols, Words


# Comparisons of one symbol, which take a few tenths of a second. Decoding a word goes to half the depth of this
# search, so it takes only about the square root of that many.
_SEARCH_BUDGET = 1 << 32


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
        self.gain_of_route = parent.gain_of_route
        self.is_linear = parent.has(LinearStructure) or parent.has(CurveStructure)  # over the field of its symbols
        self.bulk_erasure_decoder = parent.bulk_erasure_decoder
        self.symbols_per_part = parent.symbols_per_part

    @abstractmethod
    def lift(self, batch: Batch) -> Batch:
        """Return the received words as words of the parent, in a new array."""

    @abstractmethod
    def lower(self, codewords: Words) -> tuple[Words, Mask | bool]:
        """Return codewords of the parent as words of this code, and which of them belong to it, or True for all."""

    @abstractmethod
    def derivation(self) -> str:
        """Return what was done to the parent, for `params`."""

    def alternant_structure(self) -> AlternantStructure | None:
        """Return its own checks if it is alternant, which spares the key-equation decoders the way up and down."""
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


class Relabelled(Derived):
    """Its symbols are other labels for the elements of its field, such as the dual basis of CCSDS.

    Labels add as elements do, but do not multiply so. Codes are therefore derived from the code on the elements, and
    the labels are put on last.
    """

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
        from agc.algebra.matrices import translate
        from agc.encoders.derived import Mapped

        inner = self.parent.systematic
        return Mapped(
            inner, self.n, lambda messages: self.lower(inner.encode(translate(self._elements(), messages)))[0]
        )

    def lift(self, batch: Batch) -> Batch:
        from agc.algebra.matrices import translate

        return batch.replaced(words=translate(self._elements(), batch.words))

    def lower(self, codewords: Words) -> tuple[Words, Mask | bool]:
        from agc.algebra.matrices import translate

        labels = self.arithmetic.array(self._elements().argsort())
        return translate(labels, codewords), True


def require_small(code: Code, rows: int) -> None:
    """Refuse a code that needs a matrix of so many rows, if that is too large to hold or to reduce."""
    n = code.n
    if rows * n > LARGEST_MATRIX or rows * rows * n * code.field_spec.slowdown > ELIMINATION_BUDGET:
        raise AgcError(f"{code.name} needs a matrix of {rows} x {n}, which is too large to reduce; use a shorter code")


def searched_distance(code: Code) -> Bounds:
    """Return the bounds on its distance that a short search proves."""
    import numpy as np
    from blake3 import blake3

    from agc.algebra.distance import bounds_within
    from agc.support.cache import tables

    require_small(code, code.k)
    generator = code.matrix("generator")

    def search() -> list[Integers]:
        return [np.array(bounds_within(code.arithmetic, generator, _SEARCH_BUDGET))]

    # The key holds a digest of the matrix, since the code may come from a plugin that has changed.
    (found,) = tables(f"distance {code.name} {blake3(generator.tobytes()).hexdigest()}", search)
    return Bounds(*found.tolist())
