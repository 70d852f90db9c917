"""Encoders of interleaved words. The message follows the order of the information symbols in the word."""

from typing import Any

import numpy as np

from agc.encoders.systematic import Systematic
from agc.support.lazy import Array


class Interleaving(Systematic):
    def __init__(self, groups: list[tuple[Systematic, list[int]]]) -> None:
        """Each row encoder, with the rows that it serves."""
        first, height = groups[0][0], sum(len(rows) for _, rows in groups)
        self.encoders = [encoder for encoder, _ in groups]
        # For each encoder, [row, symbol] = its place in the word, and in the message.
        self.word_places = [np.arange(first.n) * height + np.array(rows)[:, None] for _, rows in groups]
        carriers = [places[:, encoder.information] for places, encoder in zip(self.word_places, self.encoders)]
        super().__init__(first.field, first.n * height, np.sort(np.concatenate(carriers, axis=None)))
        self.message_places = [np.searchsorted(self.information, places) for places in carriers]

    def parity(self, messages: Array) -> Array:
        return ByRows(self, self.encoders).encode(messages).take(self.redundancy, axis=1)


class ByRows:
    """Any encoders of the rows, on the layout of an `Interleaving`."""

    def __init__(self, layout: Interleaving, encoders: list[Any]) -> None:
        self._layout, self._groups = layout, list(zip(encoders, layout.message_places, layout.word_places))

    def encode(self, messages: Array) -> Array:
        words = self._layout.field.zeros(len(messages), self._layout.n)
        for encoder, sources, targets in self._groups:
            rows = encoder.encode(messages.take(sources, axis=1).reshape(-1, sources.shape[1]))
            words[:, targets] = rows.reshape(-1, *targets.shape)
        return words

    def messages(self, words: Array) -> Array:
        messages = self._layout.field.zeros(len(words), self._layout.k)
        for encoder, targets, sources in self._groups:
            rows = encoder.messages(words.take(sources, axis=1).reshape(-1, sources.shape[1]))
            messages[:, targets] = rows.reshape(-1, *targets.shape)
        return messages
