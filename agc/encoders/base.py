"""What every encoder does."""

from __future__ import annotations

from typing import Protocol

from agc.support.arrays import Words


class Encoder(Protocol):
    """A one-to-one map from messages of k symbols to codewords of n, each a row of an array."""

    def encode(self, messages: Words) -> Words:
        """The codeword of each message."""

    def messages(self, words: Words) -> Words:
        """The message of each codeword. Nothing is checked or corrected."""
