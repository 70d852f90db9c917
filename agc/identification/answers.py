"""A fit becomes what a user types: the plainest name of its code, and the conventions of the stored words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import log2
from typing import NamedTuple

import numpy as np

from agc.codes import registry
from agc.codes.base import Code
from agc.codes.names import Settings, written
from agc.identification import evidence, presets
from agc.identification.evidence import FAMILY_COST, FIELD_COST, any_below, counting, either
from agc.identification.fits import Fit, MaskKind, RootRun
from agc.identification.readings import constant_start, shared_end, usual_bytes
from agc.identification.roots import LEAST_ROOTS, SearchField
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

# What counts for or against an answer in the ranking alone, in bits.
_UNNAMED_MASK_PENALTY = 16  # more than a symbol, so that two words gain nothing from a root that they share by chance
_SYNC_MARKER_BONUS = 12  # a little more than such a marker costs
_SYNC_MARKER_BYTES = range(2, 9)
_LONG_WORD = 512  # bits; a longer binary word nearly always has whole bytes of data
_ODD_SIZE_PENALTY = {"short": 3, "long": 7}
_PRESET_FIELD_COST = 3  # no preset has more than 8


@dataclass
class Candidate:
    """A candidate is an answer that has yet to be confirmed."""

    code: Code
    clean: list[int]  # the words that fit, among those that were searched
    weight: float  # the better of two has the greater
    log10_chance: float  # see evidence.py
    marker: bytes = b""
    spare: int = 0  # bytes after the word
    mask: MaskKind = "none"
    is_packed: bool = False
    is_lsb_first: bool = False
    is_reversed: bool = False
    other_names: list[str] = field(default_factory=list)


class Name(NamedTuple):
    cost: float  # see evidence.py
    text: str  # of one row, without `extend`


@dataclass
class Named:
    """This is a fit as read from one end, under its `rs` or `bch` name."""

    fit: Fit
    is_reversed: bool
    name: Name
    marker: bytes
    gain: float  # what the words show, in bits
    cost_but_name: float

    @property
    def weight(self) -> float:
        return self.gain - self.cost_but_name - self.name.cost


def both_ends(fit: Fit, words: Bytes) -> Iterator[Named]:
    """Yield the fit from each end. Reversed words have the inverse roots, so no check shows where the parity is."""
    reading = fit.reading
    marker = usual_bytes(words[fit.clean, : reading.marker])
    gain = _gain(fit, words, marker)
    for is_reversed in {None: (False, True), "last": (False,), "first": (True,)}[reading.parity_bit]:
        if name := _plainest_name(fit, is_reversed):
            cost = evidence.cost_of_storage(reading, fit.mask, is_reversed)
            cost += evidence.cost_of_damage(len(words), len(fit.clean))
            # Constant last bytes may be the data of a reversed word, but they are spare sooner than they are parity.
            bonus = evidence.cost_of_spare(reading.spare) + 1 if reading.spare and not is_reversed else 0
            yield Named(fit, is_reversed, name, marker, gain + bonus, cost)


def candidate(named: Named) -> Candidate | None:
    """Return the candidate, under the name of a preset if one fits, or None if agc has no such code."""
    fit = named.fit
    reading = fit.reading
    try:
        row = registry.code(named.name.text + (",extend=1" if reading.parity_bit else ""))
    except AgcError:
        return None
    equal = presets.equal_to(row, reading.is_dual)
    names = [preset.name for preset in equal]
    costs = [_cost_of_preset(preset, fit) for preset in equal]
    if not reading.is_dual:  # which only presets can name
        is_plainest = row.settings.keys() == {"n", "k"} and not any(preset.has_own_size for preset in equal)
        names.insert(0 if is_plainest else len(names), row.name)
        costs.append(named.name.cost)
    if not names:
        return None
    if reading.depth > 1:
        names = [presets.with_key(name, f"interleave={reading.depth}") for name in names]
    cost = named.cost_but_name + min(costs)
    return Candidate(
        registry.code(names[0]),
        fit.clean,
        weight=named.gain - cost,
        log10_chance=evidence.log10_chance(fit.independent_rows * fit.check_bits, cost),
        marker=named.marker,
        spare=reading.spare,
        mask=fit.mask,
        is_packed=reading.is_packed,
        is_lsb_first=reading.is_lsb_first,
        is_reversed=named.is_reversed,
        other_names=names[1:],
    )


def _cost_of_preset(preset: presets.PresetMatch, fit: Fit) -> float:
    size = 0 if preset.has_own_size else _PRESET_FIELD_COST + evidence.counting(fit.run.length - LEAST_ROOTS)
    return evidence.PRESET_COST + 1 + size  # 1 for its own size or another


def _gain(fit: Fit, words: Bytes, marker: bytes) -> float:
    """Return the bits of the words that the fit explains, and what experience adds."""
    reading = fit.reading
    padding = reading.padding if reading.has_constant_padding(words[fit.clean]) else 0
    if 0 < reading.spare <= shared_end(words[fit.clean]):
        # A longer code that takes in the spare bytes counts this many of their bits as its padding.
        padding += max(range((reading.padding + 8 * reading.spare) % reading.stride, 8, reading.stride), default=0)
    unused_bits = reading.n * (reading.stride - log2(reading.field_size))  # of a row whose symbols are not packed
    gain = ((fit.check_bits + unused_bits) * reading.depth + padding) * max(fit.independent_differences, 1)
    if fit.mask == "other":
        gain -= _UNNAMED_MASK_PENALTY
    # With an unnamed mask, constant first bytes fit as a marker and as data alike. Data often has zeros.
    if len(marker) == constant_start(words) and len(marker) in _SYNC_MARKER_BYTES and 0 not in marker:
        gain += _SYNC_MARKER_BONUS
    if reading.field_size == 2 and (reading.n - fit.checks) % 8 and reading.n != fit.field.order_of(fit.run.step):
        gain -= _ODD_SIZE_PENALTY["long" if reading.n > _LONG_WORD else "short"]
    return gain


def _plainest_name(fit: Fit, is_reversed: bool) -> Name | None:
    """Return the plainest `rs` or `bch` name for the roots of the fit, or None if no name has them."""
    run = fit.run.inverted(fit.field) if is_reversed else fit.run
    name_of = _bch if fit.reading.field_size == 2 else _reed_solomon
    return min((name for way in (run, run.backwards(fit.field)) for name in name_of(fit, way)), default=None)


def _reed_solomon(fit: Fit, run: RootRun) -> Iterator[Name]:
    field = fit.field
    first_root = field.logarithm(run.first, run.step)
    if first_root is None:
        return
    settings: Settings = {"n": fit.reading.n, "k": fit.reading.n - run.length, "field": field.order}
    polynomial = field.binary_polynomial(fit.x) if field.binary else 0
    if field.binary:
        settings["poly"] = hex(polynomial)
    usual_a = a = fit.x if field.binary else 1
    if not _is_primitive(field, a):
        exponents = field.log[field.elements(fit.x)]  # of each symbol
        usual_a = next(int(exponent) for exponent in exponents[1:] if _is_primitive(field, int(exponent)))
        a = run.step if _is_primitive(field, run.step) else usual_a
        settings["a"] = int(np.flatnonzero(exponents == a)[0])
    settings |= {"fcr": first_root, "step": field.logarithm(run.step, a)}
    cost = FAMILY_COST + FIELD_COST + counting(run.length - LEAST_ROOTS) + _cost_of_polynomial(field, polynomial)
    step = field.logarithm(run.step, usual_a) or 1
    cost += either(step > 1, 1 / 8) + (any_below(step, field.units) if step > 1 else 0)
    cost += either(first_root > 1, 1 / 8) + (any_below(first_root, field.units) if first_root > 1 else 1)
    yield Name(cost, written("rs", settings))


def _bch(fit: Fit, run: RootRun) -> Iterator[Name]:
    field = fit.field
    n = fit.reading.n
    if not field.spans(run.exponents(field)).any():
        return  # a smaller field has the same code
    cost = FAMILY_COST + counting(run.length - LEAST_ROOTS) + either(field.degree > n.bit_length(), 1 / 4, 16)
    first_root = field.logarithm(run.first, run.step)
    if first_root is None or first_root > 1:
        cost += either(True, 1 / 8, field.units)
    else:
        cost += either(False, 1 / 8) + either(first_root == 0, 1 / 8)
    settings: Settings = {"n": n, "k": n - fit.checks, "fcr": first_root}
    polynomial = field.binary_polynomial(run.step)
    if _is_primitive(field, run.step):
        yield Name(cost + _cost_of_polynomial(field, polynomial), written("bch", settings | {"poly": hex(polynomial)}))
        return
    is_cyclic = field.order_of(run.step) == n and first_root is not None and field.spans(run.step)
    if is_cyclic and field.units // n in field.conjugates(run.step):
        yield Name(cost + either(True, 1 / 8), written("bch", settings | {"cyclic": 1}))
    else:
        generator = field.binary_polynomial(run.exponents(field))
        yield Name(cost + _cost_of_polynomial(field, polynomial), written("bch", {"n": n, "g": hex(generator)}))


def _is_primitive(field: SearchField, exponent: int) -> bool:
    return field.order_of(exponent) == field.units


def _cost_of_polynomial(field: SearchField, polynomial: int) -> float:
    """Return the cost of a field polynomial. The default has 1/2 and the others 3/8; 1/8 is for cyclic codes."""
    if polynomial == field.spec.polynomial:
        return either(False, 1 / 2)
    return either(True, 3 / 8, len(field.leaders))
