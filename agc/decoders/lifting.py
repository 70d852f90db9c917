"""These correctors pass words on to the decoders of related codes, and bring the results back.

`Lifting` goes up to the parent of a derived code. `Splitting` does without one symbol that no decoder can use.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from agc.decoders.base import Decodable, Decoder
from agc.decoders.batch import Batch, Steps, count_marks
from agc.decoders.structures import DerivedStructure, SplitStructure
from agc.decoders.tracing import hand_on
from agc.support.arrays import Mask


class Lifting:
    """Words go up to the parent code, are decoded there, and come back down if they belong to the derived code."""

    def __init__(self, claims: Decoder, derivation: DerivedStructure, inner: Decoder) -> None:
        self._claims = claims
        self._derivation = derivation
        self._inner = inner
        inner.prepare()

    def correct(self, batch: Batch) -> None:
        lifted = self._derivation.lift(batch)
        hand_on(self._inner, lifted, "The word in the parent code")
        if self._claims.gives_list:
            self._choose_from_lists(batch, lifted)
            return
        codewords, belongs = self._derivation.lower(lifted.words)
        # A symbol that the parent lacks may be one error too many.
        errors = count_marks(batch.changed(np.arange(len(codewords)), codewords))
        counts, count_of_word = np.unique(batch.erasure_counts(), return_inverse=True)
        radii = np.array([self._claims.radius_with(int(count)) for count in counts])
        batch.accept_each(codewords, lifted.ok & belongs & (errors <= radii[count_of_word]))
        if batch.trace is not None and lifted.ok[0]:
            outside = "lies past the radius of this code" if np.all(belongs) else "does not belong to this code"
            batch.explain_failure(f"the parent's codeword {outside}")

    def correct_with_a_guess(self, batch: Batch) -> None:
        """Correct binary words. Of the two values of the first erased bit, the right one leaves one erasure fewer."""
        for bit in (0, 1):
            batch.hand_over(partial(self._guess, bit), batch.erasure_counts() > 0)
        batch.hand_over(self.correct)

    def _guess(self, bit: int, batch: Batch) -> None:
        assert batch.erased is not None
        every_word = np.arange(len(batch.words))
        first_erased = batch.erased.argmax(axis=1)
        words = batch.words.copy()
        erased = batch.erased.copy()
        words[every_word, first_erased] = bit
        erased[every_word, first_erased] = False
        if batch.trace is not None:
            text = f"The erased bit at position {first_erased[0]} is taken to be {bit}, which leaves one erasure fewer."
            batch.trace.append(Steps("A guess", text=text))
        guessed = batch.replaced(words=words, erased=erased)
        self.correct(guessed)
        decoded = np.flatnonzero(guessed.ok)
        batch.accept_within(decoded, words[decoded], self._claims.code.distance_bound)

    def _choose_from_lists(self, batch: Batch, lifted: Batch) -> None:
        """The parent's nearest codeword may not belong to the derived code, so the choice is made again."""
        batch.candidates = batch.empty_lists()
        erasures = batch.erasure_counts()
        for word, in_parent in enumerate(lifted.candidates or []):
            codewords, belongs = self._derivation.lower(in_parent)
            errors = count_marks(batch.changed(np.full(len(codewords), word), codewords))
            is_listed: Mask = belongs & (errors <= self._claims.radius_with(int(erasures[word])))
            errors = errors[is_listed]
            nearest_first = codewords[is_listed][errors.argsort(kind="stable")]
            batch.candidates[word] = nearest_first
            if len(errors) and (errors == errors.min()).sum() == 1:
                batch.accept(np.array([word]), nearest_first[:1])


class Splitting:
    """It decodes a code whose one symbol is beyond its decoder, by trying that symbol both ways.

    If the symbol is right, taking away a codeword that has it leaves a word of the subcode with 0 there, whose distance
    is no less. If it is wrong or erased, the other symbols have that much less damage, and the code without the symbol
    has lost at most 1 of its distance. So one of the two tries reaches half the distance.
    """

    def __init__(self, code: Decodable, name: str) -> None:
        self._code = code
        self._name = name
        self._split = code.structure(SplitStructure)

    def correct(self, batch: Batch) -> None:
        is_known = True if batch.erased is None else ~batch.erased[:, self._split.position]
        if self._split.unit:
            batch.hand_over(self._trusting, is_known)
        if self._split.without:
            batch.hand_over(self._ignoring)

    def _trusting(self, batch: Batch) -> None:
        split = self._split
        assert split.unit
        field = self._code.arithmetic
        offsets = field.mul(batch.words[:, split.position, None], split.unit())
        rest = batch.replaced(words=field.subtract(batch.words, offsets)).without(split.position)
        self._explain(batch, "Trusting", "is right. A codeword that has it is subtracted, and the position left out")
        if split.with_zero:
            hand_on(split.with_zero.decoder(self._name), rest, "The difference")
        else:  # the subcode holds only the zero word
            rest.accept_each(np.zeros_like(rest.words))
        codewords = field.add(np.insert(rest.words[rest.ok], split.position, 0, axis=1), offsets[rest.ok])
        batch.accept_within(np.flatnonzero(rest.ok), codewords, self._code.distance_bound)

    def _ignoring(self, batch: Batch) -> None:
        assert self._split.without
        rest = batch.without(self._split.position)
        self._explain(batch, "Ignoring", "is wrong or erased. It is left out, and later follows from the others")
        hand_on(self._split.without.decoder(self._name), rest, "The other symbols")
        if rest.ok.any():
            codewords = self._split.complete(rest.words[rest.ok])
            batch.accept_within(np.flatnonzero(rest.ok), codewords, self._code.distance_bound)

    def _explain(self, batch: Batch, verb: str, assumption: str) -> None:
        if batch.trace is not None:
            position = self._split.position
            text = f"The decoder cannot use position {position}. Suppose that the symbol there {assumption}."
            batch.trace.append(Steps(f"{verb} position {position}", text=text))
