"""This is the contract of every code: what a family supplies, and what callers may ask of it.

A code's parameters cost nothing to ask for. Tables, and the libraries behind them, load on first use, which is why
the methods here and in the families import what they need themselves. Python users meet a code through the small
class in api/codes.py instead.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias, TypeVar

from agc.algebra.fields import FieldSpec
from agc.codes.released import Decoder, Offer, ReleasedMethods
from agc.decoders import base as decoders
from agc.decoders import registry
from agc.decoders.chances import log10_miscorrection
from agc.encoders.base import SYMBOLS_PER_PART, Encoder, map_rows
from agc.support.errors import AgcError, unknown
from agc.support.lazy import building, lazy

if TYPE_CHECKING:
    from agc.algebra.field_arithmetic import Field
    from agc.decoders.batch import Batch, Steps
    from agc.encoders.packed import PackedEncoder
    from agc.encoders.sampling import Sampler
    from agc.encoders.systematic import Systematic
    from agc.geometry.based import BasedCurve
    from agc.support.arrays import Mask, Symbols, Words

__all__ = ["DECODERS", "ENCODERS", "LARGEST_MATRIX", "Code", "Decoder", "Encoder", "Offer"]

ENCODERS = ("systematic", "evaluation", "fast")  # a container stores the index, so the order stays
DECODERS = tuple(registry.BUILT_IN)
_MATRICES = ("generator", "check")
LARGEST_MATRIX = 1 << 26  # entries of a dense matrix, which then takes at most 128 MiB
ELIMINATION_BUDGET = 1e11  # multiplications at the speed of a byte field, which take a few seconds

Structure = TypeVar("Structure")
Settings: TypeAlias = dict[str, object]  # the keys of a canonical name, with values that print as they are written


class Code(ReleasedMethods, ABC):
    """A family's subclass sets the attributes below, and supplies `systematic` and `structures`."""

    family: str
    settings: Settings  # the keys of the canonical name, in order
    field_spec: FieldSpec  # of the symbols
    n: int
    k: int
    designed_distance: int
    distance_bound: int  # the best that is proven

    symbols_per_part = SYMBOLS_PER_PART
    gain_of_route = 0  # how much of the distance bound is owed to voting at more than the base point
    height = 1  # rows of an interleaved word
    shortens = False  # whether a short last message gives a short word
    bulk_erasure_decoder = "auto"  # the best for many words that share their erasures and have no errors
    encoder_names: tuple[str, ...] = ("systematic",)

    # What a family supplies.

    @lazy
    @abstractmethod
    def systematic(self) -> Systematic: ...

    def structures(self) -> list[object]:
        """Return the records of decoders/structures.py that describe this code. They decide which decoders apply."""
        return []

    def _other_encoder(self, name: str) -> Encoder:
        """Return the encoder of this name, which is in `encoder_names` and is not the systematic one."""
        raise NotImplementedError(f"{type(self).__name__} lists the encoder {name} without supplying it")

    def require_matrices(self) -> None:
        """Raise AgcError if the code has none, because it is not linear over the field of its symbols."""

    def unlabelled(self) -> Unlabelled | None:
        """Return the same code on the elements of the field, if its symbols are only labels for those."""
        return None

    def facts(self) -> dict[str, str]:
        """Return what `params` prints about this family in particular."""
        return {}

    def figures(self) -> dict[str, object]:
        """Return what `params --json` adds for this family."""
        return {}

    def curve_basis(self) -> FunctionBasis | None:
        """Return the functions whose words are the rows of the evaluation encoder, if it is a code on a curve."""
        return None

    # Parameters.

    @property
    def name(self) -> str:
        """Return the canonical name. Containers store it, so its meaning never changes."""
        return written(self.family, self.settings)

    def __repr__(self) -> str:
        return f"<{self.name} [{self.n}, {self.k}] over {self.field_spec}>"

    @property
    def radius(self) -> int:
        """Return the number of errors that `auto` always corrects."""
        return (self.distance_bound - 1) // 2

    @lazy  # so that a plugin's code may set it
    def is_mds(self) -> bool:
        """Return whether it is known to be MDS (to meet Singleton's bound), so that any k symbols determine a word."""
        return self.distance_bound == self.n - self.k + 1

    @property
    def parity_matrix_fits(self) -> bool:
        """Return whether the k x (n - k) matrix that a `LinearStructure` promises is small enough to hold."""
        return self.k * (self.n - self.k) <= LARGEST_MATRIX

    @property
    def exact_distance(self) -> int | None:
        """Return the true minimum distance, or None if it is not known."""
        return self.distance_bound if self.is_mds else None

    @property
    def log10_miscorrection(self) -> float:
        """Return the logarithm of the chance that a random word is taken for a codeword."""
        return log10_miscorrection(self.field_spec.order, self.n, self.k, self.radius)

    # Decoders. decoders/lookup.py finds them from the structures.

    @lazy
    def _structures(self) -> list[object]:
        return self.structures()

    def has(self, kind: type) -> bool:
        """Return whether one of its structures is of this class."""
        return any(isinstance(structure, kind) for structure in self._structures)

    def structure(self, kind: type[Structure]) -> Structure:
        """Return its structure of this class, which it must have."""
        return next(structure for structure in self._structures if isinstance(structure, kind))

    def decoder_names(self) -> Iterator[str]:
        """Yield the names of the decoders that apply. `decoder` may still find that one does not suit this code."""
        from agc.decoders.lookup import applicable_names

        return applicable_names(self)

    @lazy
    def _decoders(self) -> dict[tuple[str, int | None], decoders.Decoder]:
        return {}

    def decoder(self, name: str = "auto", radius: int | None = None) -> decoders.Decoder:
        """Return the decoder of this name. Asking for it builds no tables."""
        with building:
            if (name, radius) not in self._decoders:
                from agc.decoders.lookup import new_decoder

                decoder = new_decoder(self, name) if radius is None else self.decoder(name).with_radius(radius)
                self._decoders[name, radius] = decoder
            return self._decoders[name, radius]

    @lazy
    def _soft_decoders(self) -> dict[tuple[str, int | None, int | None], decoders.Decoder]:
        return {}

    def soft_decoder(
        self, name: str = "auto", effort: int | None = None, radius: int | None = None
    ) -> decoders.Decoder:
        """Return the decoder of this name for soft decisions. Asking for it builds no tables."""
        with building:
            if (name, effort, radius) not in self._soft_decoders:
                from agc.decoders.soft.catalog import new_soft_decoder

                decoder = new_soft_decoder(self, name, effort)
                self._soft_decoders[name, effort, radius] = decoder if radius is None else decoder.with_radius(radius)
            return self._soft_decoders[name, effort, radius]

    def tracing_decoder(self, name: str) -> str:
        """Return this name if its decoder can trace, or for `auto` that of the one which can and guarantees most."""
        from agc.decoders.lookup import name_to_trace

        return name_to_trace(self, name)

    # Encoding and decoding. Words are plain, contiguous arrays of `arithmetic.dtype` that hold valid symbols.

    @lazy
    def arithmetic(self) -> Field:
        from agc.algebra.field_arithmetic import field_of

        return field_of(self.field_spec)

    def encoder(self, name: str = "systematic") -> Encoder:
        if name not in ENCODERS:
            raise unknown("encoder", name, ENCODERS)
        if name not in self.encoder_names:
            raise AgcError(
                f"the {name} encoder is for codes on curves that are not shortened; use systematic for {self.name}"
            )
        return self.systematic if name == "systematic" else self._other_encoder(name)

    @lazy
    def packed(self) -> PackedEncoder | None:
        """Return `systematic.packed`, without building the encoder of a code that cannot have one."""
        if self.field_spec.order != 2 or self.height > 1:
            return None
        from agc.algebra.bit_matrices import is_small

        return self.systematic.packed if is_small(self.n, self.n - self.k) else None

    def encode_plain(self, messages: Words, encoder: str = "systematic") -> Words:
        """Return a row of n symbols for each row of k."""
        words = map_rows(self, self.encoder(encoder).encode, messages, self.n)
        self.sampler(encoder).check(len(words), lambda sample: (messages[sample], words[sample]))
        return words

    @lazy
    def _samplers(self) -> dict[str, Sampler]:
        return {}

    def sampler(self, encoder: str) -> Sampler:
        """Return what checks the words of this encoder."""
        if encoder not in self._samplers:
            from agc.encoders.sampling import Sampler

            self._samplers[encoder] = Sampler(self.arithmetic, self.n, self.encoder(encoder).encode)
        return self._samplers[encoder]

    def messages_of(self, words: Words, encoder: str = "systematic") -> Words:
        """Return the messages, as the inverse of `encode_plain`. The result may be a view of the words."""
        return map_rows(self, self.encoder(encoder).messages, words, self.k)

    def correct(
        self,
        words: Words,
        erased: Mask | None = None,
        decoder: str = "auto",
        radius: int | None = None,
        trace: list[Steps] | None = None,
        titles: Iterable[str] | None = None,
    ) -> Batch:
        """Decode the words in place, on all cores. The batch that is returned says how each of them fared.

        A `trace` gains the decoder's steps. With `titles`, those of each word stand in a frame with its title.
        """
        chosen = self.decoder(decoder, radius)
        chosen.prepare()  # first, so that the numerics load under the lock that a fork waits for

        from agc.decoders import driver
        from agc.decoders.batch import Batch

        return driver.correct(chosen, Batch(words, erased, trace), titles)

    def correct_soft(
        self, batch: Batch, decoder: str = "auto", effort: int | None = None, radius: int | None = None
    ) -> Batch:
        """Decode a batch from decoders/soft/costs.py in place, and return it. A trace gains a frame for each word."""
        from agc.decoders import driver

        titles = (f"Word {word}" for word in range(len(batch.words)))
        return driver.correct(self.soft_decoder(decoder, effort, radius), batch, titles)

    def matrix(self, kind: str, encoder: str = "systematic") -> Symbols:
        """Return an encoder's `generator` matrix, or the parity-`check` matrix [-P^T | I], in word order."""
        if kind not in _MATRICES:
            raise unknown("matrix", str(kind), _MATRICES)
        self.require_matrices()
        rows = self.k if kind == "generator" else self.n - self.k
        if rows * self.n > LARGEST_MATRIX:
            raise AgcError(f"the {kind} matrix has {rows} x {self.n} entries; use a code with at most {LARGEST_MATRIX}")
        field = self.arithmetic

        import numpy as np

        if kind == "generator":
            return self.encode_plain(np.eye(self.k, dtype=field.dtype), encoder)
        systematic = self.systematic
        check = field.zeros(rows, self.n)
        check[:, systematic.information] = field.negate(systematic.parity_matrix.T)
        check[np.arange(rows), systematic.redundancy] = 1
        return check

    def __getstate__(self) -> dict[str, object]:
        """A pickle leaves out what is built on first use."""
        return {key: value for key, value in vars(self).items() if not isinstance(getattr(type(self), key, None), lazy)}


class Unlabelled(NamedTuple):
    """This is a code whose symbols are the elements that those of another only label."""

    code: Code  # it has the name of the labelled one
    elements: Callable[[], Symbols]  # [label] = its element


class FunctionBasis(Protocol):
    """A code on a curve tells `params` this much about the functions of its message."""

    curve: BasedCurve

    @property
    def is_quick(self) -> bool: ...

    def facts(self, in_full: bool = False) -> dict[str, str]: ...

    def record(self) -> dict[str, object]: ...


def written(family: str, settings: Mapping[str, object]) -> str:
    """Return the name that has this family and these keys."""
    keys = ",".join(f"{key}={value}" for key, value in settings.items())
    return f"{family}:{keys}" if keys else family
