"""Any code takes these keys, which apply in this order: dual, subfield, shorten, puncture, extend."""

from __future__ import annotations

from bisect import bisect_left

from agc.algebra.fields import LARGEST_FIELD, FieldSpec, field_spec
from agc.codes.base import Code
from agc.codes.derived.base import Relabelled
from agc.codes.derived.dual import dual_of
from agc.codes.derived.extended import Extended
from agc.codes.derived.shortened import Punctured, Shortened
from agc.codes.derived.subfield import Subfield
from agc.codes.names import Options, written_positions
from agc.support.errors import AgcError


def derive(named: Code, keys: Options) -> Code:
    """Return what the keys make of the code that the family has built."""
    unlabelled = named.unlabelled()
    if unlabelled is None:
        return _derive(named, keys)
    if _subfield(keys, named.field_spec) != named.field_spec:
        named.require_matrices()  # labels lie in no subfield
    derived = _derive(unlabelled.code, keys)
    return named if derived is unlabelled.code else Relabelled(derived, named, unlabelled.elements)


def _derive(code: Code, keys: Options) -> Code:
    # Both lists count in the code as named.
    shortened = sorted(keys.positions("shorten", code.n))
    punctured = sorted(keys.positions("puncture", code.n))
    if in_both := set(shortened) & set(punctured):
        raise AgcError(f"position {min(in_both)} is in both shorten= and puncture=; take it out of one")

    if keys.integer("dual", 0, 1, 0):
        code = dual_of(code)
    if (spec := _subfield(keys, code.field_spec)) != code.field_spec:
        code = Subfield(code, spec)
    if shortened:
        code = Shortened(code, shortened)
    if punctured:
        after_shortening = [position - bisect_left(shortened, position) for position in punctured]
        code = Punctured(code, after_shortening, written_positions(punctured))
    if keys.integer("extend", 0, 1, 0):
        code = Extended(code)
    return code


def _subfield(keys: Options, whole: FieldSpec) -> FieldSpec:
    """Return the subfield that the name asks for, or else the whole field."""
    size = keys.integer("subfield", 2, LARGEST_FIELD, whole.order)
    degrees = [degree for degree in range(1, whole.degree + 1) if whole.degree % degree == 0]
    sizes = [whole.characteristic**degree for degree in degrees]
    if size not in sizes:
        raise AgcError(f"{whole} has no subfield={size}; use {' or '.join(map(str, sizes))}")
    return whole if size == whole.order else field_spec(size)
