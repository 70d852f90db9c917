"""What release 1.0 gave a family plugin, and must keep giving.

Such a family lists its own decoders in an `offers` method, and calls a few more methods of its base class. The
functions here are those methods: `Code` takes them in under their released names. Nothing in agc uses them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from agc.decoders import base as decoders
from agc.decoders.base import NOTHING, half_distance

if TYPE_CHECKING:
    from agc.codes.arrays import MaskLike, Result, WordsLike
    from agc.codes.base import Code
    from agc.decoders.batch import Batch, Corrector
    from agc.support.arrays import GaloisArray, GaloisField


@dataclass(frozen=True)
class Decoder:
    """What an offer returns. It says nothing of erasures."""

    radius: int  # no word further than this is returned
    guaranteed: int | None  # every word this near is corrected; None if success is only probable
    build: Callable[[], Corrector]
    note: str = ""
    log10_failure: Callable[[int], float] | None = None  # an estimate, by the number of errors


class _WithErasures(Decoder):
    """From the two helpers below, whose decoders are known to take erasures up to the distance."""


# Makes a decoder, or raises AgcError with the reason why the code does not suit it.
Offer = Callable[[], "Decoder | decoders.Decoder"]


class _Offered(decoders.Decoder):
    """A family's own decoder, described as the others are."""

    def __init__(self, code: Code, name: str, offered: Decoder) -> None:
        super().__init__(code)
        self.name = name
        self.note = offered.note
        self.gives_list = name == "list"
        self._offered = offered

    def radius_with(self, erasures: int) -> int:
        return self._offered.radius

    def guarantee_with(self, erasures: int) -> int:
        guaranteed = self._offered.guaranteed
        if guaranteed is None:
            return NOTHING
        if erasures == 0:
            return guaranteed
        if isinstance(self._offered, _WithErasures):
            return min(guaranteed, half_distance(self.code.distance_bound, erasures))
        return NOTHING

    def estimate_failure(self, errors: int, erasures: int) -> float | None:
        estimate = self._offered.log10_failure
        return None if estimate is None or erasures else min(10 ** estimate(errors), 1.0)

    def build(self) -> Corrector:
        return self._offered.build()


def own_offers(code: Code) -> dict[str, Offer]:
    """Those of a family that has its own `offers`; none for any other."""
    return {} if type(code).offers is offers else code.offers()


def from_offer(code: Code, name: str, offer: Offer) -> decoders.Decoder:
    offered = offer()
    return offered if isinstance(offered, decoders.Decoder) else _Offered(code, name, offered)


def offers(self: Code) -> dict[str, Offer]:
    """The registered decoders that apply, by name."""
    from agc.decoders.registry import names

    return {name: make for name in names() if (make := self.decoder_maker(name))}


def corrector(self: Code, name: str = "auto", radius: int | None = None) -> Corrector:
    return self.decoder(name, radius).corrector


def bounded_offer(self: Code, build: Callable[[], Corrector]) -> Offer:
    """Of a decoder that corrects whenever 2 errors + erasures < distance_bound."""
    return partial(_WithErasures, self.radius, self.radius, build)


def erasure_offer(self: Code, correct: Corrector) -> Offer:
    return partial(_WithErasures, 0, 0, lambda: correct, "erasures only: any pattern that determines the message")


def by_linear_system(self: Code, batch: Batch) -> None:
    from agc.decoders.catalog.erasures import linear_system_corrector

    linear_system_corrector(self)(batch)


def galois_field(self: Code) -> GaloisField:
    return self.field_spec.galois()


def generator_matrix(self: Code) -> GaloisArray:
    return galois_field(self)(self.matrix("generator"))


def parity_check_matrix(self: Code) -> GaloisArray:
    return galois_field(self)(self.matrix("check"))


def encode(self: Code, message: WordsLike, encoder: str = "systematic") -> GaloisArray:
    from agc.codes import arrays

    return arrays.encode(self, message, encoder)


def decode(
    self: Code,
    received: WordsLike,
    erasures: MaskLike | None = None,
    decoder: str = "auto",
    encoder: str = "systematic",
    radius: int | None = None,
) -> Result:
    from agc.codes import arrays

    return arrays.decode(self, received, erasures, decoder, encoder, radius)
