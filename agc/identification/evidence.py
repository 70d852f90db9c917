"""The evidence says how plain an answer is, and how seldom noise would give one like it.

Each answer is a series of choices: a bit order, a field, a first root, and so on. The alternatives of each choice get
shares that add up to at most 1, the usual ones the largest, and a share of 2^-c is a cost of c bits. So the shares of
all answers together are at most 1 as well.

Noise meets e bits of checks with the chance 2^-e. Summed over all answers, the chance that it meets the checks of any
with b bits to spare beyond its cost is therefore at most 2^-b. The cheapest description of a code is its plainest.
"""

from __future__ import annotations

from math import comb, log, log2

from agc.identification.fits import Fit, MaskKind
from agc.identification.readings import Reading

LOG10_WORTH_PRINTING = -3
LOG10_STRONG = -9

# The kind of name. Presets have half of all, and there are fewer than 32.
FAMILY_COST = 2
PRESET_COST = 1 + 5
FIELD_COST = 4  # there are fewer than 16 sizes
_MASK_SHARES: dict[MaskKind, float] = {
    "none": 47 / 64,
    "ccsds": 1 / 16,
    "ccsds17": 1 / 64,
    "erased": 1 / 16,
    "other": 1 / 8,
}
_PADDING_COST = 3  # it has fewer than 8 bits


def either(is_unusual: bool, share: float, alternatives: float = 1) -> float:
    """Return the cost of the usual way, or of one of so many unusual ones, which together have this share."""
    return -log2(share / alternatives if is_unusual else 1 - share)


def counting(number: int) -> float:
    """Return the cost of a number from 0 up. The shares 1/2, 1/6, 1/12, ... add up to 1."""
    return log2((number + 1) * (number + 2))


def any_below(number: int, limit: int) -> float:
    """Return the cost of a number from 1 up that may as well be large as small. Its share goes as 1 / number."""
    return log2(number * (1 + log(limit)))


def cost_of_spare(size: int) -> float:
    """Return the cost of so many spare bytes after each word."""
    return either(size > 0, 1 / 16) + (counting(size - 1) if size else 0)


def cost_of_storage(reading: Reading, mask: MaskKind, is_reversed: bool) -> float:
    cost = counting(reading.marker) + counting(reading.depth - 1) - log2(_MASK_SHARES[mask])
    cost += cost_of_spare(reading.spare) + either(reading.is_lsb_first, 1 / 16) + either(is_reversed, 1 / 8)
    if reading.field_size not in (256, 65536):
        cost += 1 + _PADDING_COST * reading.is_packed  # 1 for packed or not
    if reading.field_size == 2:
        cost += either(bool(reading.parity_bit), 1 / 8)
    return cost


def cost_of_damage(words: int, clean: int) -> float:
    return counting(words - clean) + log2(comb(words, clean))


def log10_chance(check_bits: float, cost: float) -> float:
    """Return the bound for independent words that meet so many bits of checks in all."""
    return min((cost - check_bits) / log2(10), 0)


def may_be_worth_printing(fit: Fit) -> bool:
    """Return whether the fit would pass with the cheapest name, and with every word taken as independent."""
    rows = (len(fit.clean) - (fit.mask == "other")) * fit.reading.depth
    cost = PRESET_COST + cost_of_storage(fit.reading, fit.mask, False) + cost_of_damage(fit.words.count, len(fit.clean))
    return log10_chance(rows * fit.check_bits, cost) <= LOG10_WORTH_PRINTING
