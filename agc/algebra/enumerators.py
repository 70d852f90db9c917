"""Weight distributions that follow from a formula or from other ones, in exact integers and without numerics.

A distribution is a list whose entry w is the number of codewords of weight w, for each w from 0 to the length.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator


def of_mds_code(field_size: int, n: int, k: int) -> list[int]:
    """Return the weight distribution of an MDS code, whose distance d is n - k + 1.

    A_w = C(n, w) (q - 1) S_w, where S_w is the sum of (-1)^j C(w - 1, j) q^(w - d - j) for j up to w - d.
    """
    distance = n - k + 1
    counts = [1] + [0] * (distance - 1)
    supports = math.comb(n, distance)
    alternating_sum = 1
    for weight in range(distance, n + 1):
        counts.append(supports * (field_size - 1) * alternating_sum)
        supports = supports * (n - weight) // (weight + 1)
        # Pascal's rule gives each sum from the one before.
        last = weight + 1 - distance
        alternating_sum = (field_size - 1) * alternating_sum + (-1) ** last * math.comb(weight - 1, last)
    return counts


def of_dual(field_size: int, counts: list[int]) -> Iterator[int]:
    """Yield the dual's distribution by MacWilliams's identity: B_j is the words' mean of Krawtchouk's K_j(w)."""
    n = len(counts) - 1
    size = sum(counts)
    weights = [weight for weight, count in enumerate(counts) if count]
    terms = [counts[weight] for weight in weights]  # A_w K_j(w)
    earlier_terms = [0] * len(weights)
    for j in range(n + 1):
        count, remainder = divmod(sum(terms), size)
        assert count >= 0 and remainder == 0, "these are not the weights of a linear code"
        yield count
        # (j + 1) K_(j+1)(w) = ((q - 1) (n - j) + j - q w) K_j(w) - (q - 1) (n - j + 1) K_(j-1)(w)
        factor = (field_size - 1) * (n - j) + j
        earlier_factor = (field_size - 1) * (n - j + 1)
        next_terms = [
            ((factor - field_size * weight) * term - earlier_factor * earlier) // (j + 1)
            for weight, term, earlier in zip(weights, terms, earlier_terms)
        ]
        earlier_terms, terms = terms, next_terms


def of_direct_sum(first: list[int], second: list[int]) -> list[int]:
    """Return the distribution of the words that are one of the first code beside one of the second."""
    counts = [0] * (len(first) + len(second) - 1)
    for offset, factor in enumerate(second):
        if factor:
            for weight, count in enumerate(first, offset):
                counts[weight] += factor * count
    return counts


def least_weight(counts: Iterable[int]) -> int:
    """Return the least weight of a word other than 0, which there must be."""
    return next(weight for weight, count in enumerate(counts) if weight and count)
