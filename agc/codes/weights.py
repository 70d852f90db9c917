"""The minimum distance and the weight distribution of any code come from what is proven, or else from a search.

Weights count symbols. An interleaved code or a QR symbol is several codes side by side. Its lightest word is 0 in all
of them but one, so its distance is the least of theirs, whether that counts symbols or columns.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from agc.algebra import effort, enumerators
from agc.algebra.effort import Bounds, SearchStep
from agc.codes.base import Code
from agc.codes.derived.base import Relabelled
from agc.codes.derived.blocks import Blocks
from agc.codes.derived.interleaved import Interleaved
from agc.support.errors import AgcError
from agc.support.threads import jobs

if TYPE_CHECKING:
    from agc.algebra.linear_codes import LinearCode

_HOUR = 3600
_DAY = 24 * _HOUR
_YEAR = 365 * _DAY
_PATIENCE = _DAY  # a search that would take longer is hopeless
# Seconds that a hopeless search for the distance gets all the same, since one light word may end it.
_TIME_FOR_LUCK = 1.0
_LONGEST_REDUCTION = 0.5  # seconds, during which Ctrl-C has to wait
# Entries. A larger matrix can take a minute to make, and has over 64 rows, which puts it out of reach anyway.
_LARGEST_MATRIX = 1 << 22
_MOST_DIGITS = 10**8  # of all counts together, if each were as long as the number of words
_MULTIPLYING_BITS = 2e-12  # seconds for each pair of bits of two of Python's integers


def known_bounds(code: Code) -> Bounds:
    """Return the bounds on the distance that need no search."""
    of_parts = [_known_bounds_of_part(part) for part in _parts(code)]
    return Bounds(min(bounds.lower for bounds in of_parts), min(bounds.upper for bounds in of_parts))


def distance_steps(code: Code, force: bool = False) -> Iterator[SearchStep]:
    """Yield steps until the bounds are exact. Unless `force`, raise AgcError in a second or two if that is hopeless."""
    bounds = known_bounds(code)
    waiting = sorted(_parts(code), key=lambda part: _known_bounds_of_part(part).lower)
    spent = 0.0
    while not bounds.is_exact:
        from agc.algebra.distance import DistanceSearch

        part = waiting.pop(0)
        least_of_others = min((_known_bounds_of_part(other).lower for other in waiting), default=bounds.upper)
        if _is_too_large(part):
            raise _refusal("the distance", code, bounds, _counting_time(part), can_force=False)
        search = DistanceSearch(_as_matrix(part), Bounds(_known_bounds_of_part(part).lower, bounds.upper))
        for step in search.steps():
            bounds = bounds.with_word(step.bounds.upper).at_least(min(step.bounds.lower, least_of_others))
            if step.spent > _TIME_FOR_LUCK and _is_hopeless(step.left) and not force:
                raise _refusal("the distance", code, bounds, step.left)
            yield SearchStep(bounds, spent + step.spent, step.left)
        spent += step.spent
    yield SearchStep(bounds, spent, 0)


def weight_steps(code: Code, force: bool = False) -> Iterator[SearchStep]:
    """Yield steps, the last with the weights. Unless `force`, raise AgcError at once if they are out of reach."""
    parts = _parts(code)
    bounds = known_bounds(code)
    times = {part: 0 if part.is_mds else _counting_time(part) for part in parts}
    total = sum(times.values())
    if not _is_hopeless(total) or force:
        _require_few_digits(code, bounds)
        total += _joining_time(parts)
    is_endless = math.isinf(total) or any(_is_too_large(part) for part in parts if not part.is_mds)
    if is_endless or (_is_hopeless(total) and not force):
        raise _refusal("the weights", code, bounds, total, can_force=not is_endless)

    spent = 0.0
    weights = [1]
    joined: Counter[Code] = Counter()
    for part, copies in parts.items():
        for step in _weight_steps_of_part(part):
            bounds = step.bounds if len(parts) == 1 else bounds.with_word(step.bounds.upper)
            total += step.spent + step.left - times[part]  # a short cut may lower a part's own estimate
            times[part] = step.spent + step.left
            yield SearchStep(bounds, spent + step.spent, total - spent - step.spent)
        assert step.weights
        spent += times[part]
        for _ in range(copies):
            spent += _time_to_join(part, joined)
            joined[part] += 1
            weights = enumerators.of_direct_sum(weights, step.weights)
            yield SearchStep(bounds, spent, max(total - spent, 0))
    distance = enumerators.least_weight(weights)
    yield SearchStep(Bounds(distance, distance), spent, 0, weights)


def finished(code: Code, steps: Iterator[SearchStep]) -> SearchStep:
    """Return the last step. An interrupt is passed on, with a note of what is known by then."""
    last = SearchStep(known_bounds(code), 0, 0)
    try:
        for step in steps:
            last = step
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(interrupted_text(code, last.bounds))
        raise
    return last


def interrupted_text(code: Code, bounds: Bounds) -> str:
    return f"The search of {code.name} was interrupted; {_known_text(bounds)}."


def _known_text(bounds: Bounds) -> str:
    if bounds.is_exact:
        return f"its distance is {bounds.lower}"
    return f"its distance is from {bounds.lower} to {bounds.upper}"


def _parts(code: Code) -> Counter[Code]:
    """Return the linear codes that stand side by side in it, and how often each does.

    Most codes are their own one part.
    """
    if isinstance(code, Interleaved | Blocks):
        parts: Counter[Code] = Counter()
        for inner, places in (code.groups if isinstance(code, Interleaved) else code.blocks).items():
            parts.update({part: copies * len(places) for part, copies in _parts(inner).items()})
        return parts
    # Other labels for the symbols change no weight, since 0 keeps its own.
    if isinstance(code, Relabelled):
        return _parts(code.parent)
    unlabelled = code.unlabelled()
    return Counter([code if unlabelled is None else unlabelled.code])


def _known_bounds_of_part(part: Code) -> Bounds:
    if distance := part.exact_distance:
        return Bounds(distance, distance)
    return Bounds(part.distance_bound, part.n - part.k + 1)


def _weight_steps_of_part(part: Code) -> Iterator[SearchStep]:
    bounds = _known_bounds_of_part(part)
    if part.is_mds:
        return iter([SearchStep(bounds, 0, 0, enumerators.of_mds_code(part.field_spec.order, part.n, part.k))])
    from agc.algebra.weights import distribution

    return distribution(_as_matrix(part), bounds)


def _as_matrix(part: Code) -> LinearCode:
    from agc.algebra.linear_codes import LinearCode

    is_check = _rows(part) < part.k
    return LinearCode(part.arithmetic, part.matrix("check" if is_check else "generator"), is_check)


def _rows(part: Code) -> int:
    """Return the number of rows in the smaller of its two matrices."""
    return min(part.k, part.n - part.k)


def _is_too_large(part: Code) -> bool:
    rows = _rows(part)
    return rows * part.n > _LARGEST_MATRIX or effort.reduction_time(part.field_spec, rows, part.n) > _LONGEST_REDUCTION


def _counting_time(part: Code) -> float:
    return effort.counting_time(part.field_spec, _rows(part), part.n)


def _joining_time(parts: Counter[Code]) -> float:
    """Return the seconds that it takes to get the weights of the whole, from those of its parts."""
    joined: Counter[Code] = Counter()
    total = 0.0
    for part in parts.elements():
        total += _time_to_join(part, joined)
        joined[part] += 1
    return total


def _time_to_join(part: Code, joined: Counter[Code]) -> float:
    """Return the seconds to multiply the part's counts by all so far, which average half the bits of the largest."""
    length = sum(other.n * copies for other, copies in joined.items())
    dimension = sum(other.k * copies for other, copies in joined.items())
    bits_of_a_symbol = math.log2(part.field_spec.order)
    pairs_of_bits = (part.k * bits_of_a_symbol / 2) * (dimension * bits_of_a_symbol / 2)
    return part.k * length * pairs_of_bits * _MULTIPLYING_BITS


def _require_few_digits(code: Code, bounds: Bounds) -> None:
    digits = code.n * code.k * math.log10(code.field_spec.order)
    if digits > _MOST_DIGITS:
        cause = f"the weights of {code.name} would have up to {digits / 1e6:.0f} million digits in all"
        raise AgcError(f"{cause}, and {_known_text(bounds)}; use a shorter code")


def _is_hopeless(time: float) -> bool:
    return time > _PATIENCE * jobs()


def _refusal(what: str, code: Code, bounds: Bounds, time: float, can_force: bool = True) -> AgcError:
    cause = f"finding {what} of {code.name} would take {_duration(time / jobs())}, and {_known_text(bounds)}"
    return AgcError(f"{cause}; use a smaller code{', or --force to start anyway' if can_force else ''}")


def _duration(seconds: float) -> str:
    if math.isinf(seconds):
        return "over 10^280 years"
    if seconds < 2 * _YEAR:
        return f"about {seconds / _DAY:.0f} days" if seconds >= 2 * _DAY else f"about {seconds / _HOUR:.0f} hours"
    years = seconds / _YEAR
    return f"about {years:.0f} years" if years < 1000 else f"about 10^{math.log10(years):.0f} years"
