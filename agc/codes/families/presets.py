"""This module builds the Reed-Solomon presets of codes/standards.py."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from agc.algebra.fields import LARGEST_FIELD, field_spec
from agc.codes.base import Unlabelled
from agc.codes.families.rs import ReedSolomon, sizes
from agc.codes.names import Family, Options, written
from agc.codes.standards import REED_SOLOMON, ReedSolomonPreset
from agc.decoders.structures import CheckStructure, LinearStructure, OnePointStructure
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.key_equation.tables import Alternant
    from agc.encoders.systematic import Systematic

# What the conventional bits 0 to 7 become in the dual basis of CCSDS.
DUAL_BASIS = (0x7B, 0xAF, 0x99, 0xFA, 0x86, 0xEC, 0xEF, 0x8D)

_BYTE_FIELD = 256
_EXAMPLE_FIELD = 64  # for the one preset that has several


class InDualBasis(ReedSolomon):
    """This is the same code with other labels for its symbols.

    The labels add as elements do, but do not multiply so.
    """

    def facts(self) -> dict[str, str]:
        return super().facts() | {
            "symbols": "in the dual basis; the roots and the generator are in the conventional one"
        }

    def structures(self) -> list[object]:
        needing_products = (LinearStructure, OnePointStructure)
        return [structure for structure in super().structures() if not isinstance(structure, needing_products)]

    def _check_structure(self) -> CheckStructure:
        conventional = super()._check_structure()
        return conventional._replace(
            to_elements=lambda words: self.alternant.elements(words),
            to_symbols=lambda elements: self.arithmetic.array(self.alternant.symbols(elements)),
        )

    def unlabelled(self) -> Unlabelled:
        code = ReedSolomon(self.field_spec, self.n, self.k, self.first_root, self.step)
        code.family = self.family
        code.settings = self.settings
        return Unlabelled(code, lambda: self.alternant.elements(self.arithmetic.array(range(self.field_spec.order))))

    def require_matrices(self) -> None:
        raise AgcError("dual-basis symbols have no matrix over GF(256); ask for that of ccsds-conventional")

    @lazy
    def alternant(self) -> Alternant:
        labels = self.arithmetic.zeros(self.field_spec.order)  # of each element
        for bit, image in enumerate(DUAL_BASIS):
            labels[1 << bit : 2 << bit] = labels[: 1 << bit] ^ image
        return self._cyclic_tables(self.arithmetic.array(labels.argsort()))

    @lazy
    def systematic(self) -> Systematic:
        return self._cyclic_encoder(is_linear=False)


def _settings(preset: ReedSolomonPreset, field_size: int, n: int, k: int) -> dict[str, object]:
    if preset.first_roots and (n, k) != (preset.n, preset.k):
        return {"n": n, "k": k}
    values = {"field": field_size, "n": n, "k": k}
    return {key: values[key] for key in preset.keys}


def _example(name: str) -> str:
    preset = REED_SOLOMON[name]
    return written(name, _settings(preset, _EXAMPLE_FIELD, preset.n, preset.k))


def standard_code(name: str, n: int, k: int, field_size: int = _BYTE_FIELD) -> ReedSolomon:
    """Return the code of this preset, in a size that it has."""
    preset = REED_SOLOMON[name]
    spec = field_spec(field_size, preset.polynomials[field_size])
    first_root = preset.first_roots[n - k] if preset.first_roots else preset.first_root
    code = (InDualBasis if preset.is_in_dual_basis else ReedSolomon)(spec, n, k, first_root, preset.step)
    code.family = name
    code.settings = _settings(preset, field_size, n, k)
    return code


def _filled_size(options: Options, preset: ReedSolomonPreset, check_counts: list[int]) -> tuple[int, int]:
    """Return the n and k of a name that may have virtual fill. If it gives only one, the parity is the usual."""
    usual_checks = preset.n - preset.k
    longest = _BYTE_FIELD - 1
    if "n" in options and "k" in options:
        n, k = sizes(options, _BYTE_FIELD)
    elif "k" in options:
        k = options.integer("k", 1, longest - min(check_counts))
        n = k + usual_checks
        if n > longest:
            raise AgcError(f"k={k} leaves no room for {usual_checks} checks; add n={k + min(check_counts)} for fewer")
    else:
        n = options.integer("n", usual_checks + 1, longest, preset.n)
        k = n - usual_checks
    if n - k not in check_counts:
        fitting = " or ".join(f"k={n - checks}" for checks in check_counts if checks < n)
        raise AgcError(
            f"{options.family} has n - k = {' or '.join(map(str, check_counts))}, not {n - k}; "
            f"use {fitting or 'a greater n'}, or an rs name"
        )
    return n, k


def _build(name: str, options: Options) -> ReedSolomon:
    preset = REED_SOLOMON[name]
    if preset.first_roots:
        options.allow(("n", "k"))
        return standard_code(name, *_filled_size(options, preset, list(preset.first_roots)))
    options.allow(preset.keys)
    if not preset.has_standard_size:  # a missing k is left to `sizes`, which offers a table of them
        options.require([key for key in preset.keys if key != "k"], [_example(name)])
    field_size = options.integer("field", 2, LARGEST_FIELD, next(iter(preset.polynomials)))
    if field_size not in preset.polynomials:
        raise AgcError(f"{name} has no field={field_size}; use {', '.join(map(str, preset.polynomials))}")
    if preset.has_standard_size:
        n, k = sizes(options, field_size, preset.n, preset.k)
    else:
        n, k = sizes(options, field_size)
    return standard_code(name, n, k, field_size)


PRESETS = {name: Family(preset.summary, _example(name), partial(_build, name)) for name, preset in REED_SOLOMON.items()}
