"""These are the ways in which a code can show itself to decoders.

A code lists the structures that it has, and a decoder names those that it needs. So no family names a decoder.
Figures stand here as they are. Tables stand as functions, which build them only when a decoder is built.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from agc.algebra.fields import FieldSpec
    from agc.algebra.semigroups import PoleOrders
    from agc.decoders.base import Decodable
    from agc.decoders.batch import Batch
    from agc.decoders.gmd import Concatenation
    from agc.decoders.kampf.checks import Checks
    from agc.decoders.key_equation.tables import Alternant
    from agc.decoders.voting import VotingTables
    from agc.geometry.modules import Module
    from agc.geometry.orders import CodeOrders
    from agc.support.arrays import Integers, Mask, Symbols, Words


class LinearStructure:
    """The parity is the message times a matrix over the field of the symbols."""


class SearchStructure:
    """The code is linear, and small enough for a search to find every error within half its distance."""


class AlternantStructure(NamedTuple):
    """The words are those over a subfield that pass the checks of a generalised Reed-Solomon code."""

    locator_field: FieldSpec
    tables: Callable[[], Alternant]
    distance: int  # that the checks prove: one more than their number
    is_narrow_sense: bool = False  # whether the multipliers are the locators, and none of these is 0


class ConcatenatedStructure(NamedTuple):
    """Each symbol of an outer word is sent as a word of a short binary code."""

    tables: Callable[[], Concatenation]


class CurveStructure(NamedTuple):
    """The words are the values of the functions of low pole order in a module over a curve's ring."""

    ring: Callable[[], Module]
    module: Callable[[], Module]
    dual_module: Callable[[], Module]  # that of the dual code
    message_orders: Callable[[], Integers]  # of the functions in the code, as indices into the module's arrays
    evaluate: Callable[[Words], Words]  # from coefficients of those functions to words
    orders: CodeOrders  # the true pole orders of the code's functions
    name_of: Callable[[int], str]  # the module's monomial of a true pole order, as `params` writes it
    name_in_ring: Callable[[int], str]  # the same for the ring
    route: Callable[[], list[VotingTables]] = list  # the legs of voting; none if it stays in this module


class OnePointStructure(NamedTuple):
    """The words are a fixed word times the values of all functions of the ring up to a pole order."""

    semigroup: PoleOrders
    max_message_order: int
    ring: Callable[[], Module]
    word_of_one: Callable[[], Symbols]  # the fixed word: the codeword of the function 1


class CheckStructure(NamedTuple):
    """The parity checks are the monomials up to a pole order, on a Hermitian curve or on the line."""

    semigroup: PoleOrders
    max_check_order: int
    checks: Callable[[], Checks]
    # Where symbols are only labels for elements of the field, as in CCSDS: to the elements, and back.
    to_elements: Callable[[Words], Words] = lambda words: words
    to_symbols: Callable[[Words], Words] = lambda elements: elements


class InterleavedStructure(NamedTuple):
    """A word is several rows of equal length, with symbol j of all rows adjacent."""

    rows: list[Decodable]
    groups: dict[Decodable, list[int]]  # each distinct code among the rows, with the rows that have it


class BlockStructure(NamedTuple):
    """A word is several blocks, which may differ in length. Each is a word of its own code."""

    blocks: dict[Decodable, list[list[int]]]  # for each code, the positions of each block that has it


class SubcodeStructure(NamedTuple):
    """The words are some of those of a larger alternant code, which has the same distance bound."""

    larger: Decodable


class DerivedStructure(NamedTuple):
    """The words come from those of a parent code. codes/derived/base.py explains the fields."""

    parent: Decodable
    lift: Callable[[Batch], Batch]
    lower: Callable[[Words], tuple[Words, Mask | bool]]
    unsent: int
    gains_a_bit: bool


class SplitStructure(NamedTuple):
    """The code has no decoder of its own, but two codes have that lack one of its symbols."""

    position: int  # of that symbol
    without: Decodable | None  # all words; None if the other symbols do not determine this one
    complete: Callable[[Words], Words]  # from the codewords of that code to whole ones
    with_zero: Decodable | None  # the words in which the symbol is 0; None if that is only the zero word
    unit: Callable[[], Symbols] | None  # a codeword in which it is 1; None if there is none
