"""These are the facts behind `agc params` and `Code.parameters`. Importing this module loads no numpy."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from agc.codes import registry
from agc.codes.base import Code
from agc.codes.names import NoSize
from agc.decoders.base import Decoder, usable_decoders
from agc.support.errors import AgcError
from agc.support.layout import counted
from agc.support.progress import Progress

if TYPE_CHECKING:
    from agc.algebra.effort import SearchStep
    from agc.codes.base import FunctionBasis

_LOG10_LEAST_FLOAT = -300  # a chance below this is written from its logarithm, since a float cannot hold it
_TICKS_OF_A_PHASE = 10**9  # so many that a bar advances, and so foretells the end, even in a search of days


def families() -> list[dict[str, str]]:
    by_name = {name: registry.family(name) for name in registry.entry_points()}
    return [{"family": name, "summary": family.summary, "example": family.example} for name, family in by_name.items()]


def code_or_table(name: str) -> Code | list[Code]:
    """Return the code of this name, or the codes to choose from if the name stops short of one."""
    try:
        return registry.code(name)
    except NoSize as incomplete:
        return [registry.stored_code(example) for example in incomplete.codes]


def record(
    code: Code, wants_basis: bool = False, matrix: str | None = None, encoder: str = "systematic"
) -> dict[str, object]:
    """Return what `params --json` prints. Unless it is asked for, a basis that is slow to write out is None."""
    extras: dict[str, object] = {}
    if basis := _basis(code) if wants_basis else code.curve_basis():
        extras["basis"] = basis.record() if wants_basis or basis.is_quick else None
    if matrix is not None:
        extras["matrix"] = code.matrix(matrix, encoder).tolist()
    decoders = {name: code.decoder(name) for name in usable_decoders(code)}
    return {
        "code": code.name,
        "field": code.field_spec.order,
        "polynomial": code.field_spec.polynomial or None,
        "primitive_element": code.field_spec.primitive_element,
        "n": code.n,
        "k": code.k,
        "overhead": code.n / code.k - 1,
        "designed_distance": code.designed_distance,
        "distance_bound": code.distance_bound,
        "exact_distance": code.exact_distance,
        "radius": code.radius,
        "decoders": {name: decoder.radius for name, decoder in decoders.items()} | {"auto": code.radius},
        "guaranteed": {name: decoder.guaranteed for name, decoder in decoders.items()},
        "failure_at_radius": {name: decoder.failure_chance(decoder.radius, 0) for name, decoder in decoders.items()},
        "takes_erasures": {name: decoder.takes_erasures for name, decoder in decoders.items()},
        "can_trace": {name: decoder.can_trace for name, decoder in decoders.items()},
        "miscorrection": 10**code.log10_miscorrection,
        **code.figures(),
        **extras,
    }


def facts(code: Code, found_distance: int | None = None) -> dict[str, object]:
    """Return the parameters as text for people to read, by their labels."""
    if "genus" in code.figures():
        bound = {"order bound": f"{code.distance_bound} (the distance is at least this, by the pole orders)"}
    else:
        bound = {"proven bound": f"{code.distance_bound} (the distance is at least this)"}
    miscorrection = _chance_text(code.log10_miscorrection)
    return {
        "code": code.name,
        "[n, k]": f"[{code.n}, {code.k}], rate {code.k / code.n:.3f}, overhead {code.n / code.k - 1:.1%}",
        "field": code.field_spec.describe(),
        "designed distance": f"{code.designed_distance} (the least distance that the construction promises)",
        **bound,
        "exact distance": found_distance or code.exact_distance or "not known (--distance searches for it)",
        "radius": _radius_text(code),
        "miscorrection": f"{miscorrection} (the share of random words that decode, wrongly)",
        **code.facts(),
    }


def decoder_rows(code: Code) -> list[tuple[object, ...]]:
    """Return each decoder's name, its radius, whether it can trace, and what it promises or why it does not suit."""
    return [_decoder_row(code, name) for name in code.decoder_names()]


def basis_facts(code: Code) -> dict[str, object]:
    """Return the whole basis of a code on a curve as text, by its labels."""
    from agc.codes.families import curve_facts

    basis = _basis(code)
    return {"code": code.name, **curve_facts.equation_facts(basis.curve), **basis.facts(in_full=True)}


def matrix_text(code: Code, kind: str, encoder: str, base: int) -> Iterator[bytes]:
    """Yield a matrix as the lines of words that `decode --raw` reads."""
    from agc.formats.raw.conventions import Rows
    from agc.formats.raw.text import Text

    matrix = code.matrix(kind, encoder)
    lines = Text(code, is_words=True, base=base)
    for start in range(0, len(matrix), lines.batch_size):
        yield lines.render(Rows(matrix[start : start + lines.batch_size]))


class CodewordSearch:
    """This searches for a code's minimum distance, or for its weights too, and holds what is known at each moment."""

    def __init__(self, code: Code, wants_weights: bool) -> None:
        from agc.codes import weights

        self.code = code
        self.wants_weights = wants_weights
        self.bounds = weights.known_bounds(code)
        self.weights: list[int] | None = None
        self.is_finished = False

    def run(self, force: bool, progress: Progress | None) -> None:
        """Search to the end. Unless `force`, raise AgcError if that is out of reach."""
        from agc.codes import weights

        steps = weights.weight_steps if self.wants_weights else weights.distance_steps
        weights.finished(self.code, self._followed(steps(self.code, force), progress))
        self.is_finished = True

    def _followed(self, steps: Iterator[SearchStep], progress: Progress | None) -> Iterator[SearchStep]:
        """Take in each step. A phase begins whenever the bounds change, since they decide how much is left."""
        start = None
        for step in steps:
            self.bounds, self.weights = step.bounds, step.weights
            if progress:
                phase = f"{'weights' if self.wants_weights else 'distance'} (d = {self.range_text()})"
                if start is None or start.bounds != step.bounds:
                    start = step
                    progress(phase, 0, _TICKS_OF_A_PHASE)
                done = step.spent - start.spent
                share = done / (done + step.left) if step.left > 0 else 1
                progress(phase, int(share * _TICKS_OF_A_PHASE), _TICKS_OF_A_PHASE)
            yield step

    def record(self) -> dict[str, object]:
        """Return the keys that the search adds to the code's `record`."""
        found: dict[str, object] = {
            "exact_distance": self.bounds.lower if self.bounds.is_exact else None,
            "distance_range": list(self.bounds),
            "interrupted": not self.is_finished,
        }
        if self.wants_weights:
            found["weights"] = self.weights if self.is_finished else None
        return found

    def range_text(self) -> str:
        return str(self.bounds.lower) if self.bounds.is_exact else f"{self.bounds.lower} to {self.bounds.upper}"

    def interrupted_text(self) -> str:
        from agc.codes import weights

        return weights.interrupted_text(self.code, self.bounds)


def _basis(code: Code) -> FunctionBasis:
    basis = code.curve_basis()
    if basis is None:
        raise AgcError(
            f"{code.name} has no basis of functions; name a code on a curve, "
            "without subfield=, shorten=, puncture=, extend= or interleaving"
        )
    return basis


def _chance_text(log10_chance: float) -> str:
    if log10_chance > _LOG10_LEAST_FLOAT:
        return f"{10**log10_chance:.2g}"
    exponent = math.floor(log10_chance)
    return f"{10 ** (log10_chance - exponent):.1f}e{exponent}"


def _success_text(decoder: Decoder) -> str:
    """Return what becomes of a word with no more errors than the radius."""
    guaranteed = decoder.guaranteed
    if guaranteed == decoder.radius:
        return "guaranteed up to the radius"
    chance = decoder.failure_chance(decoder.radius, 0)
    if chance is None:
        beyond = "the chance of failure is not known"
    else:
        estimate = f"about {chance:.2g}" if chance else f"under 1e{_LOG10_LEAST_FLOAT}"
        beyond = f"success is probable: {estimate} of words with {counted(decoder.radius, 'error')} fail"
    if guaranteed is None:
        return f"never guaranteed; {beyond}"
    certain = f"up to {counted(guaranteed, 'error')}" if guaranteed else "only for words without errors"
    return f"guaranteed {certain}; past that, {beyond}"


def _decoder_row(code: Code, name: str) -> tuple[object, ...]:
    try:
        decoder = code.decoder(name)
    except AgcError as error:
        cause = str(error).partition(";")[0]
        return name, "-", "", re.sub(rf" of {code.family}\S*", "", cause)  # the code's name stands above
    remarks = [_success_text(decoder), decoder.note, "" if decoder.takes_erasures else "takes no erasures"]
    can_trace = decoder.can_trace and name != "auto"
    return name, decoder.radius, "yes" if can_trace else "", "; ".join(filter(None, remarks))


def _radius_text(code: Code) -> str:
    return f"{counted(code.radius, 'error')} always corrected, or 2 x errors + erasures < {code.distance_bound}"
