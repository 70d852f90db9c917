"""Generalised minimum distance decoding of concatenated codes: Theorem 11 of Sarwate's report.

Each block is decoded to its nearest inner codeword, with reliability d_i - 2 errors - erasures. The
outer decoder then runs once for each threshold, with the less reliable blocks erased. If 2 errors +
erasures is below the sum of the D least inner distances, one of these runs finds the codeword.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agc.decoders.batch import Batch, Corrector
from agc.kernels.jit import helper, kernel
from agc.support.lazy import Array


@dataclass
class Concatenation:
    inner_words: Array  # [block, outer symbol] = the inner codeword, its first bit highest
    inner_distances: Array
    distance: int
    outer_dtype: np.dtype[np.generic]
    correct_outer: Corrector
    expand: Callable[[Array], Array]  # outer words to bits


def pack_blocks(bits: Array, size: int) -> Array:
    """Each run of `size` bits as an integer, first bit highest."""
    return bits.reshape(len(bits), -1, size) @ (1 << np.arange(size))[::-1]


def decode(code: Concatenation, batch: Batch) -> None:
    size = batch.words.shape[1] // len(code.inner_words)
    blocks = pack_blocks(batch.words, size)
    erased = np.zeros_like(blocks) if batch.erased is None else pack_blocks(batch.erased, size)
    symbols, costs = np.zeros(blocks.shape, code.outer_dtype), np.zeros_like(blocks)
    _decode_inner(code.inner_words, blocks, erased, symbols, costs)
    reliability = code.inner_distances - costs
    for threshold in range(code.inner_distances.max()):
        which = np.flatnonzero(~batch.ok)
        if len(which) == 0:
            return
        outer = Batch(symbols[which], reliability[which] <= threshold)
        code.correct_outer(outer)
        if outer.ok.any():
            batch.accept_within(which[outer.ok], code.expand(outer.words[outer.ok]), code.distance)


@helper
def _weight(bits: int) -> int:
    count = 0
    while bits:  # the compiler turns this loop into one instruction
        bits &= bits - 1
        count += 1
    return count


@kernel
def _decode_inner(inner_words: Array, blocks: Array, erased: Array, symbols: Array, costs: Array) -> None:
    for word in range(len(blocks)):
        for block in range(len(inner_words)):
            received, unknown = blocks[word, block], erased[word, block]
            least = 64
            for symbol in range(inner_words.shape[1]):
                errors = _weight((inner_words[block, symbol] ^ received) & ~unknown)
                if errors < least:
                    least = errors
                    symbols[word, block] = symbol
            costs[word, block] = 2 * least + _weight(unknown)
