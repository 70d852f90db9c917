"""A family written from the manual of release 1.0: repetition codes, with decoders of their own."""

from functools import partial

import numpy as np

from agc import AgcError
from agc.codes.base import DECODERS, ENCODERS, Code, Decoder, Encoder, Offer
from agc.codes.names import Family, NoSize, Options
from agc.decoders.batch import Batch, Corrector, Steps
from agc.encoders.systematic import ByMatrix, Systematic
from agc.kernels.field import Field, field_of
from agc.support.errors import unknown
from agc.support.fields import FieldSpec, field_spec
from agc.support.lazy import Array, lazy

IMPORTED = (DECODERS, ENCODERS, Encoder, Steps, Field, field_of, unknown)


class Repetition(Code):
    family = "repeat"

    def __init__(self, spec: FieldSpec, n: int) -> None:
        self.field_spec, self.n, self.k = spec, n, 1
        self.settings = {"n": n, "field": spec.order}
        self.designed_distance = self.distance_bound = n

    def facts(self) -> dict[str, str]:
        return {"symbols": self.field.name}

    def figures(self):
        return {"copies": self.n}

    @lazy
    def systematic(self) -> Systematic:
        return ByMatrix(self.arithmetic, np.arange(1), self.arithmetic.zeros(1, self.n - 1) + 1)

    def offers(self) -> dict[str, Offer]:
        return {
            "auto": self._bounded(self._majority),
            "majority": lambda: Decoder(self.radius, self.radius, self._majority, "the commonest symbol"),
            "erasure": self._erasure_offer(self._by_linear_system),
            "power": self._unsuited,
        }

    def _unsuited(self) -> Decoder:
        raise AgcError("constant words have no useful powers; use auto")

    def _majority(self) -> Corrector:
        return partial(_vote, self.n)


def _vote(distance: int, batch: Batch) -> None:
    codewords: Array | None = batch.words.copy()
    for word, received in enumerate(batch.words):
        known = received if batch.erased is None else received[~batch.erased[word]]
        codewords[word] = np.bincount(known, minlength=1).argmax()
    batch.accept_within(np.arange(len(codewords)), codewords, distance)


def _build(options: Options) -> Repetition:
    options.allow(("n", "field"))
    if "n" not in options:
        raise NoSize("repeat needs n=", ["repeat:n=3", "repeat:n=5"])
    return Repetition(field_spec(options.integer("field", 2, 256, 256)), options.integer("n", 2, 99))


FAMILY = Family("repetition codes", "repeat:n=5", _build)
