"""`agc.Code` puts a few documented names in front of the engine in codes/."""

from __future__ import annotations

import json
from functools import lru_cache
from typing import TYPE_CHECKING

from agc.api.parameters import CodewordSearch, record
from agc.codes import arrays, base, registry
from agc.codes.arrays import Result
from agc.codes.names import DEFAULT_CODE
from agc.decoders.base import usable_decoders
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.codes.arrays import MaskLike, RealsLike, WordsLike
    from agc.support.arrays import GaloisArray, GaloisField
    from agc.support.progress import Progress


class Code:
    """An error-correcting code turns k symbols into n. Get one from `agc.code`.

    A symbol is an element of the code's finite field, written as an integer from 0. Give
    symbols as a list, bytes, a numpy array or a galois array; they come back as a galois
    array. Give one word, or for far more speed a batch with a word in each row.

    >>> import agc
    >>> code = agc.code("rs:n=7,k=3")
    >>> word = code.encode([2, 7, 3])
    >>> word[2] = 0
    >>> result = code.decode(word)
    >>> result.ok, result.message.tolist()
    (True, [2, 7, 3])

    Whatever is wrong with an argument raises `agc.AgcError`. A code can be shared by
    threads, and pickled.
    """

    def __init__(self, name: str | None = None) -> None:
        """Make the same code as `agc.code(name)` returns."""
        self._engine = registry.code(_checked_name(name))

    @property
    def name(self) -> str:
        """This is the canonical name, for which `agc.code` gives this code in every release.

        >>> agc.code("Hermitian: q=4, k=32").name
        'hermitian:q=4,m=37'
        """
        return self._engine.name

    @property
    def n(self) -> int:
        """The length is the number of symbols in a word.

        >>> agc.code("rs:n=7,k=3").n
        7
        """
        return self._engine.n

    @property
    def k(self) -> int:
        """The dimension is the number of symbols in a message.

        >>> agc.code("rs:n=7,k=3").k
        3
        """
        return self._engine.k

    @property
    def radius(self) -> int:
        """`decode` always corrects this many errors in a word. Two erasures count as one error.

        >>> agc.code("rs:n=7,k=3").radius
        2
        """
        return self._engine.radius

    @property
    def decoders(self) -> list[str]:
        """`decode` takes these names for this code. `agc params NAME` says what each promises.

        >>> agc.code("bch:n=15,k=5").decoders[:4]
        ['auto', 'bm', 'euclid', 'hgcd']
        """
        return list(usable_decoders(self._engine))

    @property
    def field(self) -> GaloisField:
        """This is the galois class of the symbols, with which to make and to add words.

        >>> field = agc.code("rs:n=7,k=3").field
        >>> field.order, (field([2, 7]) * field(3)).tolist()
        (8, [6, 2])
        """
        return self._engine.field_spec.galois()

    @property
    def generator_matrix(self) -> GaloisArray:
        """G has the shape (k, n) and is in reduced row echelon form: `encode(message)` is `message @ G`.

        Raises AgcError if it would have more than 2^26 entries, or for `ccsds`, which has none.

        >>> agc.code("rs:n=7,k=3").generator_matrix.tolist()
        [[1, 0, 0, 6, 1, 6, 7], [0, 1, 0, 4, 1, 5, 5], [0, 0, 1, 3, 1, 2, 3]]
        """
        return self.field(self._engine.matrix("generator"))

    @property
    def parity_check_matrix(self) -> GaloisArray:
        """H has the shape (n - k, n), and `H @ word` is 0 exactly for the codewords.

        Raises AgcError as `generator_matrix` does.

        >>> code = agc.code("rs:n=7,k=3")
        >>> (code.parity_check_matrix @ code.encode([2, 7, 3])).tolist()
        [0, 0, 0, 0]
        """
        return self.field(self._engine.matrix("check"))

    def encode(self, message: WordsLike, encoder: str = "systematic") -> GaloisArray:
        """Return the codeword of a message, or the codewords of a batch.

        message  Symbols, of shape (k,) or (..., k).
        encoder  "systematic" leaves the message readable in the word. Codes on curves also
                 take "evaluation" and "fast".

        Returns a galois array of shape (n,) or (..., n). Raises AgcError for a wrong shape,
        a symbol outside the field, or an encoder that the code does not have.

        >>> agc.code("rs:n=7,k=3").encode([[2, 7, 3], [0, 0, 1]]).tolist()
        [[2, 7, 3, 3, 6, 7, 6], [0, 0, 1, 3, 1, 2, 3]]
        """
        return arrays.encode(self._engine, message, encoder)

    def decode(
        self,
        received: WordsLike,
        erasures: MaskLike | None = None,
        decoder: str = "auto",
        encoder: str = "systematic",
        radius: int | None = None,
        trace: bool = False,
    ) -> Result:
        """Correct a word, or a batch of words. The arguments stay as they are.

        received  Symbols, of shape (n,) or (..., n).
        erasures  True for each symbol that is known to be bad. Any symbol may stand there.
                  It has the shape of `received`, or the shape (n,) for all words alike.
        decoder   One of `decoders`. The default is the quickest way to the full radius.
        encoder   The encoder that made the words, which decides what their messages are.
        radius    Fail any word that needs more corrections. "list" and "basis" search that far.
        trace     Whether to keep the decoder's steps in `trace`, as the text that --trace prints.
                  A single decoder that can show its steps then takes the place of "auto".

        Returns an `agc.Result`, with `ok`, `message`, `codeword`, `errors`, `candidates` and `trace`.
        A word that cannot be decoded is no error, so check `ok`. Raises AgcError for a wrong
        shape, a symbol outside the field, or a decoder, encoder or radius that does not fit.

        >>> erased = [False, False, False, False, False, True, False]
        >>> result = agc.code("rs:n=7,k=3").decode([2, 7, 0, 3, 6, 0, 6], erased)
        >>> result.ok, result.errors, result.codeword.tolist()
        (True, 1, [2, 7, 3, 3, 6, 7, 6])
        """
        return arrays.decode(self._engine, received, erasures, decoder, encoder, radius, trace)

    def decode_soft(
        self,
        llr: RealsLike | None = None,
        probabilities: RealsLike | None = None,
        *,
        decoder: str = "auto",
        effort: int | None = None,
        encoder: str = "systematic",
        radius: int | None = None,
        trace: bool = False,
    ) -> Result:
        """Decode a word, or a batch of words, from how sure the receiver is. Give one of the first two.

        llr            log P(0) / P(1) for each bit, on any scale, with the high bit of a symbol
                       first. The shape is (..., n, bits of a symbol).
        probabilities  The chance of each value of each symbol, of shape (..., n, field size).
                       They need not add up to 1.
        decoder        "auto", "gmd", "chase" or "kv", or "hard" for the hard decisions alone.
        effort         From 0 to 32, and by default 8. Each step about doubles the time of a hard word.
        encoder, radius, trace   As in `decode`.

        Returns an `agc.Result`, whose `errors` count the hard decisions that were wrong. A word
        fails unless noise would hardly have so likely a codeword. Raises AgcError for a wrong
        shape, a value that is not finite, or a decoder that does not fit.

        >>> llr = [5, 4, 6, -1, 5, -1, 4]  # two wrong bits, where this code corrects one
        >>> result = agc.code("bch:n=7,k=4").decode_soft(llr)
        >>> result.codeword.tolist(), result.errors
        ([0, 0, 0, 0, 0, 0, 0], 2)
        """
        return arrays.decode_soft(self._engine, llr, probabilities, decoder, effort, encoder, radius, trace)

    def parameters(
        self,
        *,
        distance: bool = False,
        weights: bool = False,
        basis: bool = False,
        matrix: str | None = None,
        encoder: str = "systematic",
        force: bool = False,
        progress: Progress | None = None,
    ) -> dict[str, object]:
        """Return the code's parameters as a dict, with the keys of `agc params --json`.

        distance  Search for "exact_distance", as `minimum_distance` does with `force` and `progress`.
        weights   Add the "weights", as from `weight_distribution`. This gives the distance too.
        basis     Write out the "basis" of a code on a curve, however long it is.
        matrix    Add as "matrix" the "generator" matrix of the `encoder`, or the parity-"check" matrix.

        >>> parameters = agc.code("bch:n=15,k=7").parameters(weights=True)
        >>> parameters["radius"], parameters["exact_distance"], parameters["weights"][5]
        (2, 5, 18)
        """
        # Through JSON, so that tuples become lists, and the caller gets nothing that the shared code holds.
        found: dict[str, object] = json.loads(json.dumps(record(self._engine, basis, matrix, encoder)))
        if distance or weights:
            search = CodewordSearch(self._engine, weights)
            search.run(force, progress)
            found |= search.record()
        return found

    def minimum_distance(self, *, force: bool = False, progress: Progress | None = None) -> int:
        """Return the least number of symbols in which two codewords differ.

        Unless it is proven already, this searches on all cores, which can take hours. Raises
        AgcError, with the bounds that are known, if it would take more than about a day;
        `force` starts even then. A KeyboardInterrupt gets the bounds so far as a note.
        `progress` is called with a phase, which names the bounds, how much of it is done, and its total.

        >>> agc.code("bch:n=23,k=12,cyclic=1").minimum_distance()
        7
        """
        search = CodewordSearch(self._engine, wants_weights=False)
        search.run(force, progress)
        return search.bounds.lower

    def weight_distribution(self, *, force: bool = False, progress: Progress | None = None) -> list[int]:
        """Return, for each w from 0 to n, how many codewords have exactly w symbols other than 0.

        The counts are exact. Unless a formula gives them, this goes through the words of the
        code or of its dual, on all cores. It refuses, reports and stops as `minimum_distance` does.

        >>> agc.code("bch:n=7,k=4").weight_distribution()
        [1, 0, 0, 7, 7, 0, 0, 1]
        """
        search = CodewordSearch(self._engine, wants_weights=True)
        search.run(force, progress)
        assert search.weights
        return search.weights

    def __repr__(self) -> str:
        return repr(self._engine)

    def __reduce__(self) -> tuple[object, tuple[str]]:
        """A pickle holds only the name."""
        return code, (self.name,)

    if not TYPE_CHECKING:
        # Release 1.0 handed out the engine itself. So its names still answer here, unlisted, and its classes still
        # pass `isinstance`.

        def __getattr__(self, name):
            return getattr(vars(self).get("_engine"), name)

        def __dir__(self):
            return dir(Code)

        @property
        def __class__(self):
            return type(self._engine)


def code(name: str | None = None) -> Code:
    """Return the code of this name, or without one the default code.

    A name is a family and its keys, such as "rs:n=255,k=223", "bch:n=63,t=5", "ccsds" or
    "hermitian:q=4,m=37". The command `agc params` lists the families. Asking for a code is
    quick, since its tables are built when it first encodes or decodes.

    Raises AgcError if no code has the name.

    >>> agc.code("hermitian:q=4,m=37")
    <hermitian:q=4,m=37 [64, 32] over GF(16)>
    """
    return _shared_code(_checked_name(name))


_shared_code = lru_cache(maxsize=registry.CODES_KEPT)(Code)


def engine_of(code: object) -> base.Code:
    """Return the engine for a name, an `agc.Code`, or None, which stands for the default code."""
    return code._engine if isinstance(code, Code) else registry.code(_checked_name(code))


def _checked_name(name: object) -> str:
    if name is None:
        return DEFAULT_CODE
    if not isinstance(name, str):
        raise AgcError(f'the name of a code is a string, not {type(name).__name__}; write it like "rs:n=255,k=223"')
    return name
