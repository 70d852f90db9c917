"""Release 1.0 gave these things to a family plugin, and every later one must keep giving them.

Such a family lists its own decoders in an `offers` method, and calls a few more methods of its base class. `Code`
inherits those from `ReleasedMethods`. No built-in family uses them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, cast

from agc.decoders import base as decoders
from agc.decoders.base import NOTHING, Decodable, half_distance
from agc.encoders.base import SYMBOLS_PER_PART, in_parts

if TYPE_CHECKING:
    from agc.codes.arrays import EncodableCode, MaskLike, Result, WordsLike
    from agc.decoders.batch import Batch, Corrector
    from agc.support.arrays import GaloisArray, GaloisField


@dataclass(frozen=True)
class Decoder:
    """This is what an offer returns. It says nothing of erasures."""

    radius: int  # no word further than this is returned
    guaranteed: int | None  # every word this near is corrected; None if success is only probable
    build: Callable[[], Corrector]
    note: str = ""
    log10_failure: Callable[[int], float] | None = None  # an estimate, by the number of errors


class _WithErasures(Decoder):
    """`_bounded` and `_erasure_offer` give this, since their decoders are known to take erasures up to the distance."""


# Makes a decoder, or raises AgcError with the reason why the code does not suit it.
Offer = Callable[[], "Decoder | decoders.Decoder"]


class _Offered(decoders.Decoder):
    """It describes a family's own decoder as the others are described."""

    def __init__(self, code: Decodable, name: str, offered: Decoder) -> None:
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


def _from_offer(code: Decodable, name: str, offer: Offer) -> decoders.Decoder:
    offered = offer()
    return offered if isinstance(offered, decoders.Decoder) else _Offered(code, name, offered)


class ReleasedMethods:
    """These members of `Code` have the names that earlier releases gave them."""

    part = SYMBOLS_PER_PART
    in_parts = in_parts

    def own_decoders(self) -> dict[str, Callable[[], decoders.Decoder]]:
        """Return what makes each decoder of a family that has its own `offers`, and nothing for any other."""
        if type(self).offers is ReleasedMethods.offers:
            return {}
        code = cast("Decodable", self)
        return {name: partial(_from_offer, code, name, offer) for name, offer in self.offers().items()}

    def offers(self) -> dict[str, Offer]:
        """Return the registered decoders that apply, by name."""
        from agc.decoders import lookup, registry

        code = cast("Decodable", self)
        return {name: make for name in registry.names() if (make := lookup.maker_by_structure(code, name))}

    def decoder_maker(self, name: str) -> Callable[[], decoders.Decoder] | None:
        from agc.decoders import lookup

        return lookup.maker_by_structure(cast("Decodable", self), name)

    def has_decoder(self, name: str) -> bool:
        return name in self.own_decoders() or self.decoder_maker(name) is not None

    def corrector(self: Decodable, name: str = "auto", radius: int | None = None) -> Corrector:
        return self.decoder(name, radius).corrector

    def _bounded(self: Decodable, build: Callable[[], Corrector]) -> Offer:
        """Return the offer of a decoder that corrects whenever 2 errors + erasures < distance_bound."""
        return partial(_WithErasures, self.radius, self.radius, build)

    def _erasure_offer(self, correct: Corrector) -> Offer:
        return partial(_WithErasures, 0, 0, lambda: correct, "erasures only: any pattern that determines the message")

    def _by_linear_system(self: Decodable, batch: Batch) -> None:
        from agc.decoders.catalog.erasures import linear_system_corrector

        linear_system_corrector(self)(batch)

    @property
    def field(self: Decodable) -> GaloisField:
        return self.field_spec.galois()

    @property
    def generator_matrix(self: Decodable) -> GaloisArray:
        return self.field_spec.galois()(self.matrix("generator"))

    @property
    def parity_check_matrix(self: Decodable) -> GaloisArray:
        return self.field_spec.galois()(self.matrix("check"))

    def encode(self: EncodableCode, message: WordsLike, encoder: str = "systematic") -> GaloisArray:
        from agc.codes import arrays

        return arrays.encode(self, message, encoder)

    def decode(
        self: EncodableCode,
        received: WordsLike,
        erasures: MaskLike | None = None,
        decoder: str = "auto",
        encoder: str = "systematic",
        radius: int | None = None,
    ) -> Result:
        from agc.codes import arrays

        return arrays.decode(self, received, erasures, decoder, encoder, radius)
