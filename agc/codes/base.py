"""The contract of every code.

A code's parameters cost nothing to ask for. Tables, and the libraries behind them, load on first use,
which is why the methods here and in the families import what they need themselves.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from agc.algebra.fields import FieldSpec
from agc.decoders.reach import log10_miscorrection
from agc.support.errors import AgcError, unknown
from agc.support.lazy import Array, building, lazy
from agc.support.threads import idle_jobs, in_parts

if TYPE_CHECKING:
    from agc.algebra.field_arithmetic import Field
    from agc.codes.arrays import Result
    from agc.decoders.batch import Batch, Corrector, Steps
    from agc.decoders.erasure.algorithm import LinearTables
    from agc.encoders.systematic import Systematic

ENCODERS = ("systematic", "evaluation", "fast")
DECODERS = ("auto", "bm", "euclid", "hgcd", "gmd", "division", "voting", "erasure", "collaborative", "power", "list")
LARGEST_MATRIX = 1 << 26  # entries of a dense matrix


@dataclass(frozen=True)
class Decoder:
    radius: int  # no word further than this is returned
    guaranteed: int | None  # every word this near is corrected; None if success is only probable
    build: Callable[[], Corrector]
    note: str = ""
    log10_failure: Callable[[int], float] | None = None  # an estimate, by the number of errors


class Encoder(Protocol):
    def encode(self, messages: Array) -> Array: ...

    def messages(self, words: Array) -> Array: ...


# Makes a decoder, or raises AgcError with the reason why this code does not suit it.
Offer = Callable[[], Decoder]


class Code(ABC):
    """A family's subclass sets the attributes below, and supplies `systematic` and `offers`."""

    family: str
    settings: dict[str, Any]  # the keys of the canonical name
    field_spec: FieldSpec
    n: int
    k: int
    designed_distance: int
    distance_bound: int  # the best that is proven

    part = 1 << 19  # symbols that a thread takes at a time
    height = 1  # rows of an interleaved word
    shortens = False  # whether a short last message gives a short word
    bulk_erasure_decoder = "auto"  # the best for many words that share their erasures and have no errors
    encoder_names: tuple[str, ...] = ("systematic",)

    @property
    def name(self) -> str:
        return f"{self.family}:{','.join(f'{key}={value}' for key, value in self.settings.items())}".rstrip(":")

    def __repr__(self) -> str:
        return f"<{self.name} [{self.n}, {self.k}] over {self.field_spec}>"

    @property
    def radius(self) -> int:
        """The number of errors that `auto` always corrects."""
        return (self.distance_bound - 1) // 2

    @property
    def exact_distance(self) -> int | None:
        return self.distance_bound if self.distance_bound == self.n - self.k + 1 else None

    @property
    def log10_miscorrection(self) -> float:
        """The chance that a word far past the radius is taken for another codeword."""
        return log10_miscorrection(self.field_spec.order, self.n, self.k, self.radius)

    def facts(self) -> dict[str, str]:
        """What `params` prints about this family in particular."""
        return {}

    def figures(self) -> dict[str, Any]:
        """What `params --json` adds for this family."""
        return {}

    # Encoders and decoders, on plain arrays with a row a word.

    @lazy
    def arithmetic(self) -> Field:
        from agc.algebra.field_arithmetic import field_of

        return field_of(self.field_spec)

    @lazy
    @abstractmethod
    def systematic(self) -> Systematic: ...

    def encoder(self, name: str = "systematic") -> Encoder:
        if name not in ENCODERS:
            raise unknown("encoder", name, ENCODERS)
        if name not in self.encoder_names:
            raise AgcError(f"the {name} encoder is for codes on curves; use systematic for {self.name}")
        return self.systematic if name == "systematic" else self._other_encoder(name)

    def _other_encoder(self, name: str) -> Encoder:
        raise NotImplementedError(f"{type(self).__name__} lists the encoder {name} without supplying it")

    @abstractmethod
    def offers(self) -> dict[str, Offer]:
        """The decoders by name, `auto` among them."""

    def _bounded(self, build: Callable[[], Corrector]) -> Offer:
        """The offer of a decoder that corrects whenever 2 errors + erasures < distance_bound."""
        return lambda: Decoder(self.radius, self.radius, build)

    @lazy
    def _linear_tables(self) -> LinearTables:
        from agc.decoders.erasure.algorithm import LinearTables

        encoder = self.systematic
        return LinearTables(
            self.arithmetic, encoder.information, encoder.redundancy, encoder.parity_matrix, encoder.parity
        )

    def _by_linear_system(self, batch: Batch) -> None:
        from agc.decoders.erasure.algorithm import by_linear_system

        by_linear_system(self._linear_tables, batch)

    def _erasure_offer(self, correct: Corrector) -> Offer:
        return lambda: Decoder(0, 0, lambda: correct, "erasures only: any pattern that determines the message")

    def decoder(self, name: str = "auto", radius: int | None = None) -> Decoder:
        offers = self.offers()
        if name not in offers:
            if name not in DECODERS:
                raise unknown("decoder", name, DECODERS)
            raise AgcError(f"the {name} decoder does not apply to {self.name}; use {', '.join(offers)}")
        if radius is None:
            return offers[name]()
        if name != "list":
            raise AgcError("a radius is for the list decoder only; add --decoder list or leave it out")
        return self._list_decoder(radius)

    def _list_decoder(self, radius: int | None = None) -> Decoder:
        raise NotImplementedError(f"{type(self).__name__} offers list decoding without supplying it")

    @lazy
    def _correctors(self) -> dict[tuple[str, int | None], Corrector]:
        return {}

    def corrector(self, name: str = "auto", radius: int | None = None) -> Corrector:
        with building:
            if (name, radius) not in self._correctors:
                self._correctors[name, radius] = self.decoder(name, radius).build()
            return self._correctors[name, radius]

    def in_parts(self, work: Callable[[slice], object], words: int) -> None:
        """Share a batch among the cores, in parts that fit their caches."""
        share = -(-words // idle_jobs()) if words * self.n >= 1 << 15 else words
        in_parts(work, words, min(max(self.part // self.n, 1), share))

    def correct(
        self,
        words: Array,
        erased: Array | None = None,
        decoder: str = "auto",
        radius: int | None = None,
        trace: list[Steps] | None = None,
    ) -> Batch:
        """Decode in place. The words are contiguous, of the field's dtype, and hold valid symbols."""
        from agc.decoders.batch import Batch

        corrector, whole = self.corrector(decoder, radius), Batch(words, erased)
        lists: dict[int, list[Array]] = {}

        def work(part: slice) -> None:
            batch = Batch(words[part], None if erased is None else erased[part], trace)
            corrector(batch)
            whole.ok[part], whole.errors[part] = batch.ok, batch.errors
            if batch.candidates is not None:
                lists[part.start] = batch.candidates

        if trace is None:
            self.in_parts(work, len(words))
        else:
            for word in range(len(words)):
                work(slice(word, word + 1))
        if lists:
            whole.candidates = [found for start in sorted(lists) for found in lists[start]]
        return whole

    def encode_plain(self, messages: Array, encoder: str = "systematic") -> Array:
        return self._map_rows(self.encoder(encoder).encode, messages, self.n)

    def messages_of(self, words: Array, encoder: str = "systematic") -> Array:
        return self._map_rows(self.encoder(encoder).messages, words, self.k)

    def _map_rows(self, function: Callable[[Array], Array], rows: Array, width: int) -> Array:
        if 0 < len(rows) * self.n <= self.part:
            return function(rows)
        result = self.arithmetic.zeros(len(rows), width)
        self.in_parts(lambda part: result.__setitem__(part, function(rows[part])), len(rows))
        return result

    def matrix(self, kind: str, encoder: str = "systematic") -> Array:
        """The `generator` or the `check` matrix."""
        import numpy as np

        rows = self.k if kind == "generator" else self.n - self.k
        if rows * self.n > LARGEST_MATRIX:
            raise AgcError(f"the {kind} matrix has {rows} x {self.n} entries; use a code with at most {LARGEST_MATRIX}")
        field, systematic = self.arithmetic, self.systematic
        if kind == "generator":
            return self.encode_plain(np.eye(self.k, dtype=field.dtype), encoder)
        check = field.zeros(rows, self.n)
        check[:, systematic.information] = field.negate(systematic.parity_matrix.T)
        check[np.arange(rows), systematic.redundancy] = 1
        return check

    # The Python API, on galois arrays.

    @property
    def field(self) -> Any:
        """The galois class of the symbols."""
        return self.field_spec.galois()

    @property
    def generator_matrix(self) -> Any:
        """In reduced row echelon form."""
        return self.field(self.matrix("generator"))

    @property
    def parity_check_matrix(self) -> Any:
        return self.field(self.matrix("check"))

    def encode(self, message: Any, encoder: str = "systematic") -> Any:
        """The codeword of k symbols, or the codewords of a batch of rows."""
        from agc.codes import arrays

        return arrays.encode(self, message, encoder)

    def decode(
        self,
        received: Any,
        erasures: Any = None,
        decoder: str = "auto",
        encoder: str = "systematic",
        radius: int | None = None,
    ) -> Result:
        """Decode n symbols, or a batch of rows. `erasures` is a mask of the symbols to ignore."""
        from agc.codes import arrays

        return arrays.decode(self, received, erasures, decoder, encoder, radius)
