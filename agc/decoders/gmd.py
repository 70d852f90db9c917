"""Generalised minimum distance decoding corrects concatenated codes, by Theorem 11 of Sarwate's report.

A word is a row of blocks of bits. Block i is one symbol of an outer codeword, encoded by an inner code of distance d_i.

Each block is decoded to its nearest inner codeword, with reliability d_i - 2 errors - erasures. The outer decoder then
runs once for each threshold, with the blocks erased that are no more reliable than that. If 2 errors + erasures is
below the sum of the D least d_i, where D is the outer distance, one of these runs finds the codeword.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.decoders.batch import Batch, Corrector, Steps
from agc.kernels.jit import helper, kernel
from agc.support.arrays import Integers, Mask, Words

_BITS_IN_AN_INTEGER = 64  # a block fits into a signed one, so it has fewer errors than this


@dataclass
class Concatenation:
    """It holds what the decoder needs to know of a code."""

    inner_words: Integers  # [block, outer symbol] = the inner codeword, its first bit highest
    inner_distances: Integers  # [block] = d_i
    distance: int  # the sum of the D least d_i
    outer_dtype: np.dtype[np.unsignedinteger]  # of the outer code's symbols
    correct_outer: Corrector  # for errors and erasures
    expand: Callable[[Words], Words]  # outer words to bits


class _InnerDecisions(NamedTuple):
    """It holds the nearest inner codeword to each block, as [word, block]."""

    symbols: Words  # the outer symbol that it encodes
    costs: Integers  # 2 errors + erasures, if it is the one that was sent


def pack_blocks(bits: Words | Mask, size: int) -> Integers:
    """Return as [word, block] each run of `size` bits as an integer, first bit highest."""
    place_values = 1 << np.arange(size)[::-1]
    return bits.reshape(len(bits), -1, size) @ place_values


def decode(code: Concatenation, batch: Batch) -> None:
    """Correct every word with 2 errors + erasures < `code.distance`, both counted in bits."""
    inner = _decode_inner(code, batch)
    reliabilities = code.inner_distances - inner.costs
    if batch.trace is not None:
        batch.trace.append(_inner_steps(code, batch, inner, reliabilities[0]))
    for threshold in range(code.inner_distances.max()):
        which = np.flatnonzero(~batch.ok)
        if len(which) == 0:
            return
        outer = Batch(inner.symbols[which], erased=reliabilities[which] <= threshold)
        code.correct_outer(outer)
        if batch.trace is not None:
            batch.trace.append(_outer_steps(threshold, inner.symbols[0], outer))
        if not outer.ok.any():
            batch.explain_failure("the outer decoder finds no codeword")
            continue
        # At a wrong threshold the outer decoder may find another codeword, but only the right one is this near.
        batch.accept_within(which[outer.ok], code.expand(outer.words[outer.ok]), code.distance)


def _decode_inner(concatenation: Concatenation, batch: Batch) -> _InnerDecisions:
    block_size = batch.words.shape[1] // len(concatenation.inner_words)
    blocks = pack_blocks(batch.words, block_size)
    erased = np.zeros_like(blocks) if batch.erased is None else pack_blocks(batch.erased, block_size)
    decisions = _InnerDecisions(symbols=np.zeros(blocks.shape, concatenation.outer_dtype), costs=np.zeros_like(blocks))
    _find_nearest(concatenation.inner_words, blocks, erased, decisions)
    return decisions


def _inner_steps(code: Concatenation, batch: Batch, inner: _InnerDecisions, reliabilities: Integers) -> Steps:
    text = (
        "Each block of bits goes to the nearest word of its inner code, which stands for one outer symbol, written "
        "here in decimal. Its reliability is the distance d_i of that code, less 2 for each bit that differs and 1 for "
        "each erased bit."
    )
    steps = Steps("Inner decoding", ["block i", "received", "nearest", "symbol", "d_i", "reliability"], text=text)
    bits = batch.words[0].astype(str)
    bits[np.flatnonzero(batch.mask[0])] = "?"
    for block, received in enumerate(bits.reshape(len(code.inner_words), -1)):
        symbol = inner.symbols[0, block]
        nearest = f"{code.inner_words[block, symbol]:0{len(received)}b}"
        steps.rows.append(
            [block, "".join(received), nearest, symbol, code.inner_distances[block], reliabilities[block]]
        )
    return steps


def _outer_steps(threshold: int, symbols: Words, outer: Batch) -> Steps:
    text = f"Blocks of reliability {threshold} or less are erased, and the outer code decodes the symbols."
    steps = Steps(f"Threshold {threshold}", ["block i", "symbol"], text=text, is_across=True)
    erased = np.flatnonzero(outer.mask[0])
    steps.rows = [(block, "?" if block in erased else symbol) for block, symbol in enumerate(symbols)]
    if outer.ok[0]:
        steps.columns = [*steps.columns, "decoded"]
        steps.rows = [(*row, decoded) for row, decoded in zip(steps.rows, outer.words[0])]
    return steps


@kernel
def _find_nearest(inner_words: Integers, blocks: Integers, erased: Integers, decisions: _InnerDecisions) -> None:
    """Try every inner codeword on every block, and keep the first of the nearest. `erased` is packed like `blocks`."""
    for word in range(len(blocks)):
        for block in range(len(inner_words)):
            received = blocks[word, block]
            erased_bits = erased[word, block]
            fewest_errors = _BITS_IN_AN_INTEGER
            for symbol in range(inner_words.shape[1]):
                errors = _count_ones((inner_words[block, symbol] ^ received) & ~erased_bits)
                if errors < fewest_errors:
                    fewest_errors = errors
                    decisions.symbols[word, block] = symbol
            decisions.costs[word, block] = 2 * fewest_errors + _count_ones(erased_bits)


@helper
def _count_ones(bits: int) -> int:
    count = 0
    while bits:  # the compiler turns this loop into one instruction
        bits &= bits - 1
        count += 1
    return count
