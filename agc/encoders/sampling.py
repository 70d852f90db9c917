"""This module checks a sample of the words that an encoder has made, by encoding them again in numpy.

Known answers cannot show a fault that needs other data, or a processor that fails under load. numpy is several hundred
times slower than the kernels, so it encodes just one word: the sum of some messages, which must give the sum of their
words. That covers every lane of the vectors.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from agc.algebra.checking import numpy_only
from agc.algebra.field_arithmetic import Field
from agc.kernels import jit
from agc.support.arrays import Words
from agc.support.errors import KernelError
from agc.support.lazy import building

_SAMPLE_WORDS = 127  # about as many as the widest vector holds
# So much is encoded between two samples that they take about 1% of the time. A small batch counts as a larger one.
_WORDS_BETWEEN = 1 << 17
_LEAST_SYMBOLS_BETWEEN = 1 << 27
_MOST_SYMBOLS_BETWEEN = 1 << 33
_LEAST_BATCH_SYMBOLS = 1 << 18

# Once a sample has failed, every check does, since other threads may hold words from the same kernel.
_failure: str | None = None


def sample_of(count: int) -> slice:
    """Return the middle of so many words. Their number is odd, so that an error in them all does not cancel."""
    size = min(count - 1 + count % 2, _SAMPLE_WORDS)
    start = (count - size + 1) // 2
    return slice(start, start + size)


def check(field: Field, encode: Callable[[Words], Words], messages: Words, results: Words) -> None:
    """Raise KernelError unless `encode` takes these messages to these results, also without kernels."""
    global _failure
    with building, numpy_only():
        message, result = (field.array(field.sum(rows.T))[None] for rows in (messages, results))
        # A plugin's encoder need not be linear, so only the words themselves can convict it.
        if not (_failure or np.array_equal(encode(message), result) or _agree(encode, field.array(messages), results)):
            cure = jit.reject_compiled_code()
            _failure = f"the parity failed its check, so the compiler or the hardware is at fault; {cure}"
        _refuse_after_failure()


def _agree(encode: Callable[[Words], Words], messages: Words, results: Words) -> bool:
    return all(np.array_equal(encode(message[None])[0], result) for message, result in zip(messages, results))


def _refuse_after_failure() -> None:
    if _failure:
        raise KernelError(_failure)


class Sampler:
    """It checks the first batch that `encode` makes for a code of length n, and then one now and again."""

    _symbols_to_next = 0

    def __init__(self, field: Field, n: int, encode: Callable[[Words], Words]) -> None:
        self._field = field
        self._n = n
        self._encode = encode

    def check(self, count: int, pick: Callable[[slice], tuple[Words, Words]]) -> None:
        """Call this before a batch of so many words is stored. `pick` returns some messages and their results."""
        with building:  # so that no batch gets past while an earlier one is being checked
            _refuse_after_failure()
            if count and self._symbols_to_next <= 0:
                check(self._field, self._encode, *pick(sample_of(count)))
                between = max(_WORDS_BETWEEN * self._n, _LEAST_SYMBOLS_BETWEEN)
                self._symbols_to_next = min(between, _MOST_SYMBOLS_BETWEEN)
            self._symbols_to_next -= max(count * self._n, _LEAST_BATCH_SYMBOLS)
