"""This module finds the decoders of a code. It goes by the code's structures alone, and loads no numerics."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

from agc.decoders import registry
from agc.decoders.base import Decodable, Decoder, usable_decoders
from agc.decoders.structures import (
    BlockStructure,
    DerivedStructure,
    InterleavedStructure,
    SplitStructure,
    SubcodeStructure,
)
from agc.support.errors import AgcError, unknown

_FOR_SPLIT_CODES = ("auto", "voting")
_FOR_SUBCODES = ("bm", "euclid", "hgcd")
_FOR_ERASURES_ONLY = ("erasure", "syndromes")  # they correct no errors, so a trace never takes one in place of `auto`


def new_decoder(code: Decodable, name: str) -> Decoder:
    """Return the code's decoder of this name, or raise AgcError with the reason why it has none."""
    if make := _maker(code, name):
        return make()
    if registry.find(name) is None and name not in registry.SOFT:
        raise unknown("decoder", name, dict.fromkeys([*registry.names(), *code.decoder_names(), *registry.SOFT]))
    if name in registry.SOFT and name != "gmd":
        raise AgcError(f"the {name} decoder is for soft decisions; give those, as with --bits f32, or use auto")
    raise AgcError(f"the {name} decoder does not apply to {code.name}; use {', '.join(code.decoder_names())}")


def applicable_names(code: Decodable) -> Iterator[str]:
    """Yield the names of the decoders that apply, with those that only the family of a row or a parent knows."""
    of_rows = code.structure(InterleavedStructure).rows[0].decoder_names() if code.has(InterleavedStructure) else ()
    of_parent = code.structure(DerivedStructure).parent.decoder_names() if code.has(DerivedStructure) else ()
    seen = set()
    for name in chain(code.own_decoders(), of_rows, registry.names(), of_parent):
        try:
            if name not in seen and _maker(code, name):
                yield name
        except AgcError:
            yield name  # a plugin that does not load, so that `params` says so
        seen.add(name)


def name_to_trace(code: Decodable, name: str) -> str:
    """Return this name if its decoder can trace, or for `auto` that of the one which can and guarantees most."""
    if name != "auto" and code.decoder(name).can_trace:
        return name
    tracing = [other for other in usable_decoders(code, besides="auto") if code.decoder(other).can_trace]
    if not tracing:
        raise AgcError(f"no decoder of {code.name} can show its steps; leave out --trace")
    stand_ins = [other for other in tracing if other not in _FOR_ERASURES_ONLY]
    if name != "auto" or not stand_ins:
        raise AgcError(f"the {name} decoder cannot show its steps; with --trace use {' or '.join(tracing)}")
    return max(stand_ins, key=lambda other: code.decoder(other).guarantee_with(0))


def _maker(code: Decodable, name: str) -> Callable[[], Decoder] | None:
    return code.own_decoders().get(name) or maker_by_structure(code, name)


def maker_by_structure(code: Decodable, name: str) -> Callable[[], Decoder] | None:
    """Return what makes the decoder of this name, or None if it does not apply.

    A decoder of all the parts of a word comes first, then one of the code in its own right, then one of its parent.
    """
    if by_parts := _class_by_parts(code, name):
        return partial(by_parts, code, name)
    registered = registry.find(name)
    if registered is not None and registered.applies_to(code):
        return partial(registered.for_code, code)
    if code.has(DerivedStructure) and _maker(code.structure(DerivedStructure).parent, name):
        from agc.decoders.catalog.inherited import ThroughParent

        return partial(ThroughParent, code, name)
    return None


def _class_by_parts(code: Decodable, name: str) -> Callable[[Decodable, str], Decoder] | None:
    if code.has(InterleavedStructure):
        from agc.decoders.catalog.rows import RowByRow

        rows = code.structure(InterleavedStructure).groups
        return RowByRow if name != "auto" and all(_maker(row, name) for row in rows) else None
    if not any(map(code.has, (BlockStructure, SplitStructure, SubcodeStructure))):
        return None
    from agc.decoders.catalog.inherited import BlockByBlock, InLargerCode, WithAndWithoutSymbol

    if code.has(BlockStructure):
        return BlockByBlock if all(_maker(block, name) for block in code.structure(BlockStructure).blocks) else None
    if code.has(SplitStructure):
        return WithAndWithoutSymbol if name in _FOR_SPLIT_CODES else None
    return InLargerCode if name in _FOR_SUBCODES else None
