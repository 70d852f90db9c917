"""These functions count words and weigh chances for what decoders claim. Huge counts are logarithms to base 10."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

# A sum is still given if the cases that are not known could raise it by at most this share. They count as failures.
_UNKNOWN_SHARE = 0.1
# A bound that adds up overlapping cases is far above the truth by the time that it reaches this.
_LARGEST_INFORMATIVE_BOUND = 0.5
# Spheres grow fast with their radius, so smaller ones than these are lost in rounding.
_SPHERES_THAT_COUNT = 200


def log10_choose(n: int, count: int) -> float:
    return (math.lgamma(n + 1) - math.lgamma(count + 1) - math.lgamma(n - count + 1)) / math.log(10)


def log10_sum(log10_terms: Iterable[float]) -> float:
    """Return the logarithm of the sum, from those of the terms."""
    terms = list(log10_terms)
    largest = max(terms, default=-math.inf)
    if largest == -math.inf:
        return largest
    return largest + math.log10(sum(10 ** (term - largest) for term in terms))


def log10_sphere(alphabet_size: int, n: int, errors: int) -> float:
    """Return the logarithm of how many words of length n differ from a given one in exactly so many places."""
    return log10_choose(n, errors) + errors * math.log10(alphabet_size - 1)


def log10_ball(alphabet_size: int, n: int, radius: int) -> float:
    """Return the logarithm of how many words differ from a given one in at most so many places."""
    radii = range(max(0, radius - _SPHERES_THAT_COUNT), radius + 1)
    return log10_sum(log10_sphere(alphabet_size, n, errors) for errors in radii)


def log10_miscorrection(alphabet_size: int, n: int, k: float, radius: int) -> float:
    """Return the logarithm of the share of words within the radius of a codeword, if these balls do not overlap."""
    return min(0.0, log10_ball(alphabet_size, n, radius) - (n - k) * math.log10(alphabet_size))


def binomial_chances(n: int, rate: float) -> Iterator[tuple[int, float]]:
    """Yield each number of hits in n independent tries, with its chance, where that does not round to 0."""
    if rate in (0, 1):
        yield round(n * rate), 1.0
        return
    log10_hit = math.log10(rate)
    log10_miss = math.log1p(-rate) / math.log(10)
    for hits in range(n + 1):
        chance = 10 ** (log10_choose(n, hits) + hits * log10_hit + (n - hits) * log10_miss)
        if chance:
            yield hits, chance


def weighted_chance(cases: Iterable[tuple[float, float | None]]) -> float | None:
    """Return the chance of a failure, from the chance of each case and of a failure in it (None: not known)."""
    known = unknown = 0.0
    for weight, failure in cases:
        if failure is None:
            unknown += weight
        else:
            known += weight * failure
    return min(known + unknown, 1.0) if unknown <= _UNKNOWN_SHARE * known else None


def if_informative(bound: float) -> float | None:
    return bound if bound <= _LARGEST_INFORMATIVE_BOUND else None
