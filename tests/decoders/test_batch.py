"""A field with an entry for each symbol follows its symbols through every batch that is made from another."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest

from agc.codes import registry
from agc.decoders import driver
from agc.decoders import registry as decoder_registry
from agc.decoders.base import Decoder
from agc.decoders.batch import Batch
from agc.decoders.structures import AlternantStructure

CERTAIN = 99.0


@dataclass
class WeighedBatch(Batch):
    PER_SYMBOL: ClassVar = {**Batch.PER_SYMBOL, "weights": CERTAIN}
    weights: np.ndarray | None = None


def numbered():
    """The symbols are 1 to 8. Each has half its value as its weight, and 2 and 7 are erased."""
    words = np.array([[1, 2, 3, 4], [5, 6, 7, 8]], np.uint8)
    return WeighedBatch(words, np.isin(words, (2, 7)), trace=[], weights=words / 2)


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda batch: batch.copy(), [[1, 2, 3, 4], [5, 6, 7, 8]]),
        (lambda batch: batch.subset(np.array([1, 0])), [[5, 6, 7, 8], [1, 2, 3, 4]]),
        (lambda batch: batch.subset(slice(1, 2)), [[5, 6, 7, 8]]),
        (lambda batch: batch.blocks(np.array([[0, 3], [1, 2]])), [[1, 4], [2, 3], [5, 8], [6, 7]]),
        (lambda batch: batch.deinterleaved(2), [[1, 3], [2, 4], [5, 7], [6, 8]]),
        (lambda batch: batch.without(2), [[1, 2, 4], [5, 6, 8]]),
        (lambda batch: batch.widened(np.array([1, 2, 4, 5]), 6), [[0, 1, 2, 0, 3, 4], [0, 5, 6, 0, 7, 8]]),
    ],
)
def test_fields_move_with_their_symbols(make, expected):
    batch = numbered()
    made = make(batch)
    expected = np.array(expected)
    assert made.words.tolist() == expected.tolist() and made.words.flags.c_contiguous
    assert made.erased.tolist() == np.isin(expected, (2, 7)).tolist()
    assert made.weights.tolist() == np.where(expected, expected / 2, CERTAIN).tolist()
    assert made.trace is batch.trace


def test_other_words_or_erasures_leave_the_other_fields():
    batch = numbered()
    relabelled, punctured = batch.replaced(words=batch.words + 1), batch.erasing([0])
    assert relabelled.words.tolist() == [[2, 3, 4, 5], [6, 7, 8, 9]]
    assert batch.words[punctured.erased].tolist() == [1, 2, 5, 7]
    assert batch.words[relabelled.erased].tolist() == batch.words[batch.erased].tolist() == [2, 7]
    assert relabelled.weights.tolist() == punctured.weights.tolist() == (batch.words / 2).tolist()


def test_results_come_back_to_their_words():
    batch = numbered()
    batch.candidates = batch.empty_lists()
    part = batch.subset(np.array([1]))
    part.accept_each(np.array([[0, 6, 0, 8]], np.uint8))
    part.candidates = [part.words.copy()]
    batch.take_results(np.array([1]), part)
    assert batch.words.tolist() == [[1, 2, 3, 4], [0, 6, 0, 8]]
    assert (batch.ok.tolist(), batch.errors.tolist()) == ([False, True], [0, 1])
    assert [found.tolist() for found in batch.candidates] == [[], [[0, 6, 0, 8]]]


def test_a_batch_with_any_further_field_is_not_packed_without_it():
    words = numbered().words
    assert WeighedBatch(words).is_plain and not WeighedBatch(words, weights=words / 2).is_plain


@pytest.mark.parametrize("trace", [False, True])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("rs:n=7,k=3,shorten=1,puncture=6,extend=1", [[0, CERTAIN, 1, 2, 3, 4, CERTAIN]]),
        ("rs:n=7,k=3,puncture=0,interleave=2", [[CERTAIN, *range(0, 12, 2)], [CERTAIN, *range(1, 12, 2)]]),
        ("rs:n=7,k=5,subfield=2", [list(range(7))]),
        ("qr:version=3,level=H", [list(range(0, 70, 2)), list(range(1, 70, 2))]),
    ],
)
def test_a_field_reaches_the_decoder_behind_a_derived_code(name, expected, trace, monkeypatch):
    seen = []

    class Spy(Decoder):
        name = "spy"

        @classmethod
        def applies_to(cls, code):
            return code.has(AlternantStructure) and not hasattr(code, "parent")

        def build(self):
            return lambda batch: seen.extend(batch.weights.tolist())

    find = decoder_registry.find
    monkeypatch.setattr(decoder_registry, "find", lambda name: Spy if name == "spy" else find(name))
    code = registry.stored_code.__wrapped__(name)
    weights = np.arange(code.n, dtype=float)[None]
    batch = WeighedBatch(code.arithmetic.zeros(1, code.n), trace=[] if trace else None, weights=weights)
    driver.correct(code.decoder("spy"), batch)
    assert seen == expected
