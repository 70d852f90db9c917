"""This module decodes with a trace, as `--trace` and `trace=True` ask for it."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from agc.decoders import driver, lookup
from agc.decoders.base import Decodable
from agc.decoders.batch import Batch, Steps
from agc.decoders.tracing import WordTrace
from agc.support.arrays import Mask, Words
from agc.support.errors import AgcError


def correct_traced(
    code: Decodable, words: Words, erased: Mask | None, asked: str, radius: int | None
) -> tuple[Batch, list[WordTrace]]:
    """Decode as `Code.correct` does, and also return a frame for each word. Their titles count from 0."""
    name = lookup.name_to_trace(code, asked)
    received = Batch(words, erased).copy()
    trace: list[Steps] = []
    titles = (f"Word {word}" for word in range(len(words)))
    batch = driver.correct(code.decoder(name, radius), Batch(words, erased, trace), titles)
    frames = [frame for frame in trace if isinstance(frame, WordTrace)]
    if name != asked:
        for frame in frames:
            frame.remarks.append("(a trace takes this one in place of auto)")
        with suppress(AgcError):  # a code may have no `auto`
            _remark_on_differences(batch, driver.correct(code.decoder(asked, radius), received), frames)
    return batch, frames


def _remark_on_differences(traced: Batch, by_auto: Batch, frames: list[WordTrace]) -> None:
    """`auto` may combine several decoders, and then reaches words that no single one does."""
    differs = (traced.ok != by_auto.ok) | (traced.words != by_auto.words).any(axis=1)
    for word in np.flatnonzero(differs).tolist():
        outcome = "finds a codeword that this decoder does not" if by_auto.ok[word] else "fails this word"
        frames[word].remarks.append(f"Without a trace, auto {outcome}.")
