"""The presets that name a code are found by asking the registry to build them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from agc.codes import names, registry
from agc.codes.base import Code
from agc.codes.derived.extended import Extended
from agc.codes.families.presets import InDualBasis
from agc.codes.names import NoSize, written
from agc.support.errors import AgcError

_MODULES = ("presets", "qr")  # how the names of the modules that hold presets end
FAMILIES = [name for name, target in registry.BUILT_IN.items() if target.partition(":")[0].endswith(_MODULES)]
_ANY_SIZE = "reedsolo"  # several presets share its conventions, but it alone claims nothing of the device


class PresetMatch(NamedTuple):
    name: str
    has_own_size: bool  # whether the name fixes the size, and so was not made to measure


def equal_to(code: Code, is_dual: bool) -> list[PresetMatch]:
    """Return the presets with the words of this `rs` or `bch` code, in the dual basis if so asked, likeliest first."""
    presets = [
        PresetMatch(preset.name, not preset.settings)
        for preset in _of_size(code.field_spec.order, code.n, code.k)
        if isinstance(preset, InDualBasis) == is_dual and _definition(preset) == _definition(code)
    ]
    if isinstance(code, Extended):
        of_parent = equal_to(code.parent, is_dual)
        presets += [preset._replace(name=with_key(preset.name, "extend=1")) for preset in of_parent]
    return sorted(presets, key=lambda preset: (not preset.has_own_size, not preset.name.startswith(_ANY_SIZE)))


def with_key(name: str, key: str) -> str:
    return f"{name}{',' if ':' in name else ':'}{key}"


def polynomials(field_size: int) -> set[int]:
    """Return the field polynomials of the presets whose symbols lie in this field."""
    codes = [*_of_size(field_size, 3, 1), *filter(None, map(_built, FAMILIES))]
    return {code.field_spec.polynomial for code in codes if code.field_spec.order == field_size}


def qr_symbols(length: int) -> Iterator[Code]:
    """Yield the whole QR symbols of this many bytes."""
    for version in _choices("qr:level=L"):
        code = _built(version)
        if code is None or code.n > length:
            return
        if code.n == length:
            yield from filter(None, map(_built, _choices(written("qr", {"version": code.settings["version"]}))))


def _choices(name: str) -> Sequence[str]:
    """Return the complete names that `params` would list for this partial one."""
    try:
        registry.code(name)
    except NoSize as error:
        return error.codes
    except AgcError:
        return []
    return [name]


@cache
def _of_size(field_size: int, n: int, k: int) -> list[Code]:
    codes = []
    for family in FAMILIES:
        for keys in ({}, {"n": n, "k": k}, {"field": field_size, "n": n, "k": k}):
            code = _built(written(family, keys))
            if code and (code.field_spec.order, code.n, code.k) == (field_size, n, k):
                codes.append(code)
                break
    return codes


def _built(name: str) -> Code | None:
    """Return the code, or None if there is none. It bypasses the registry's few kept codes, which it would push out."""
    options = names.parse(name)
    with suppress(AgcError):
        return registry.family(options.family).build(options)
    return None


def _definition(code: Code) -> tuple[int, int, object]:
    """Return what fixes the words among codes of one size."""
    cyclic = code.parent if isinstance(code, Extended) else code
    return code.field_spec.polynomial, cyclic.n, cyclic.figures().get("generator_polynomial")
