"""Python callers meet the engine here: any arrays come in and are checked once, and galois arrays go out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Protocol, TypeAlias

from agc.decoders.base import Decodable
from agc.support.errors import AgcError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from agc.decoders.batch import Batch
    from agc.support.arrays import GaloisArray, Mask, Reals, Words

# One word or message, or several: integers in lists, bytes, a numpy array or a galois array.
WordsLike: TypeAlias = "NDArray[np.integer] | Sequence[int] | Sequence[Sequence[int] | NDArray[np.integer]]"
# True or False for each position, of one word or of several.
MaskLike: TypeAlias = "NDArray[np.bool_] | NDArray[np.integer] | Sequence[int] | Sequence[Sequence[int] | Mask]"
# Numbers in an array or in lists.
RealsLike: TypeAlias = "NDArray[np.floating] | NDArray[np.integer] | Sequence[float] | Sequence[RealsLike]"

_DEEPEST_NESTING = 32  # of lists; numpy takes few more dimensions than this


class EncodableCode(Decodable, Protocol):
    """This module asks so much of a `Code`, which it cannot name, because the released methods of that class use it."""

    def encode_plain(self, messages: Words, encoder: str) -> Words: ...

    def messages_of(self, words: Words, encoder: str) -> Words: ...

    def correct(self, words: Words, erased: Mask | None, decoder: str, radius: int | None) -> Batch: ...

    def correct_soft(self, batch: Batch, decoder: str, effort: int | None, radius: int | None) -> Batch: ...


@dataclass(frozen=True)
class Result:
    """`Code.decode` and `decode_soft` return this. Check `ok`: a word that cannot be decoded raises no error.

    For one word, each attribute is as described here. For a batch, it has that for each word.

    ok          Whether the word was decoded.
    message     A galois array of k symbols. It means nothing where `ok` is false.
    codeword    A galois array of n symbols. It is the received word where `ok` is false.
    errors      How many symbols were corrected, erasures aside; -1 where `ok` is false.
    candidates  From the list decoder, a galois array of every codeword within its radius,
                nearest first; for a batch, a flat list of those. From any other decoder, None.
    trace       With `trace=True`, the decoder's steps as text, one word after another. Else None.

    >>> import agc
    >>> result = agc.code("rs:n=7,k=3").decode([[2, 7, 0, 3, 6, 7, 6], [1, 1, 1, 0, 0, 0, 0]])
    >>> result.ok.tolist(), result.errors.tolist()
    ([True, False], [1, -1])
    """

    ok: bool | Mask
    message: GaloisArray
    codeword: GaloisArray
    errors: int | NDArray[np.int64]
    candidates: GaloisArray | list[GaloisArray] | None = None
    trace: str | None = field(default=None, repr=False)


def encode(code: EncodableCode, message: WordsLike, encoder: str) -> GaloisArray:
    _require_text("encoder", encoder)
    messages, batch_shape = _checked_rows(code, message, code.k, "message")
    return code.field_spec.galois()(code.encode_plain(messages, encoder).reshape(*batch_shape, code.n))


def decode(
    code: EncodableCode,
    received: WordsLike,
    erasures: MaskLike | None,
    decoder: str,
    encoder: str,
    radius: int | None,
    trace: bool = False,
) -> Result:
    _require_text("decoder", decoder)
    _require_text("encoder", encoder)
    radius = _whole_number("radius", radius)
    if erasures is None and _has_masked_symbols(received):
        raise AgcError("the word is a masked array; pass its mask as erasures")
    words, batch_shape = _checked_rows(code, received, code.n, "word")
    erased = None if erasures is None else _checked_mask(erasures, batch_shape, code.n)
    if trace:
        from agc.codes.traced import correct_traced
        from agc.decoders.tracing import text_of

        batch, frames = correct_traced(code, words, erased, decoder, radius)
        text = "\n\n".join(map(text_of, frames))
    else:
        batch, text = code.correct(words, erased, decoder, radius), None

    return _result(code, batch, batch_shape, encoder, text)


def decode_soft(
    code: EncodableCode,
    llr: RealsLike | None,
    probabilities: RealsLike | None,
    decoder: str,
    effort: int | None,
    encoder: str,
    radius: int | None,
    trace: bool,
) -> Result:
    _require_text("decoder", decoder)
    _require_text("encoder", encoder)
    if (llr is None) == (probabilities is None):
        raise AgcError("give either llr, for each bit, or probabilities, for each value of each symbol")
    settings = decoder, _whole_number("effort", effort), _whole_number("radius", radius)
    spec = code.arithmetic.spec  # first, so that the numerics load under the lock that a fork waits for

    from agc.decoders.soft import costs
    from agc.decoders.tracing import WordTrace, text_of

    if llr is not None:
        values, batch_shape = _checked_reals(code, llr, costs.bits_in(spec), "llr")
        batch = costs.batch_of_llr(spec, values)
    else:
        values, batch_shape = _checked_reals(code, probabilities, spec.order, "probabilities")
        if values.size and (values.min() < 0 or values.max(axis=2).min() == 0):
            raise AgcError("a probability is below 0, or all of one symbol's are 0; for logarithms, give their exp")
        batch = costs.batch_of_probabilities(spec, values)
    batch.trace = [] if trace else None
    code.correct_soft(batch, *settings)
    text = "\n\n".join(text_of(frame) for frame in batch.trace or () if isinstance(frame, WordTrace))
    return _result(code, batch, batch_shape, encoder, text if trace else None)


def _checked_reals(code: EncodableCode, given: object, width: int, what: str) -> tuple[Reals, tuple[int, ...]]:
    """Return them as [word, position, one of `width`], and the shape of the batch."""
    import numpy as np

    array = _as_array(given, what)
    if width == 1 and array.shape[-1:] == (code.n,):
        array = array[..., None]
    if array.shape[-2:] != (code.n, width):
        raise AgcError(f"the shape of {what} is {array.shape}; for {code.name} give (..., {code.n}, {width})")
    if array.dtype.kind not in "biuf" or _has_masked_symbols(given):
        raise AgcError(f"{what} is masked, or holds no real numbers; give a plain array of floats")
    if not np.isfinite(array).all():
        raise AgcError(f"{what} has a value that is not a finite number; for a certain bit, give a large one")
    reals: Reals = np.asarray(array, np.float32 if array.dtype == np.float32 else np.float64)
    return reals.reshape(-1, code.n, width), array.shape[:-2]


def _whole_number(what: str, value: object) -> int | None:
    if value is not None and (not isinstance(value, Integral) or isinstance(value, bool)):
        raise AgcError(f"the {what} is {value!r}; give a whole number, or None")
    return None if value is None else int(value)


def _result(code: EncodableCode, batch: Batch, batch_shape: tuple[int, ...], encoder: str, text: str | None) -> Result:
    words = batch.words
    galois_field = code.field_spec.galois()
    message = galois_field(code.messages_of(words, encoder).reshape(*batch_shape, code.k))
    codeword = galois_field(words.reshape(*batch_shape, code.n))
    errors = batch.errors.astype("int64")
    errors[~batch.ok] = -1
    lists = None if batch.candidates is None else [galois_field(found) for found in batch.candidates]
    if batch_shape:
        return Result(batch.ok.reshape(batch_shape), message, codeword, errors.reshape(batch_shape), lists, text)
    return Result(bool(batch.ok[0]), message, codeword, int(errors[0]), None if lists is None else lists[0], text)


def _has_masked_symbols(symbols: object) -> bool:
    mask = getattr(symbols, "mask", None)  # of a numpy masked array, which converting it would drop
    return mask is not None and not callable(mask) and bool(mask.any())


def _require_text(what: str, name: object) -> None:
    if not isinstance(name, str):
        raise AgcError(f"the {what} is {name!r}; give its name as a string, or leave it out")


def _holds_another_field(code: EncodableCode, symbols: object, depth: int = 0) -> bool:
    """Return whether it is a galois array of another field than the code's, or a list with one somewhere in it."""
    if isinstance(symbols, list | tuple):
        parts = (part for part in symbols if type(part) is not int)
        return depth < _DEEPEST_NESTING and any(_holds_another_field(code, part, depth + 1) for part in parts)
    polynomial = getattr(type(symbols), "irreducible_poly", None)
    if polynomial is None:
        return False
    spec = code.field_spec
    return getattr(type(symbols), "order", None) != spec.order or (
        spec.degree > 1 and int(polynomial) != spec.polynomial
    )


def _as_array(given: object, what: str) -> NDArray[np.generic]:
    import numpy as np

    try:
        return np.frombuffer(given, np.uint8) if isinstance(given, bytes) else np.asarray(given)
    except (ValueError, TypeError):
        raise AgcError(f"the rows of the {what} differ in length; give rows that are all equally long") from None


def _checked_rows(code: EncodableCode, symbols: WordsLike, length: int, what: str) -> tuple[Words, tuple[int, ...]]:
    """Return a copy for the engine, with a row for each word, and the shape of the batch: () for a single word."""
    spec = code.field_spec
    dtype = code.arithmetic.dtype  # first, so that the numerics load under the lock that a fork waits for
    if _holds_another_field(code, symbols):
        raise AgcError(f"the {what} lies in another field than {spec.describe()}; build it with code.field")
    array = _as_array(symbols, what)
    if array.shape[-1:] != (length,):
        raise AgcError(
            f"a {what} of {code.name} has {length} symbols, but the array has shape {array.shape}; "
            f"give {length} integers, or a row of them for each {what}"
        )
    if array.size and array.dtype.kind not in "iub":
        raise AgcError(f"the {what} holds values outside {spec} or no integers; use integers up to {spec.order - 1}")
    if array.size and (int(array.min()) < 0 or int(array.max()) >= spec.order):
        raise AgcError(f"the {what} has a symbol outside {spec}; use integers from 0 to {spec.order - 1}")
    return array.astype(dtype, order="C").reshape(-1, length), array.shape[:-1]


def _checked_mask(erasures: MaskLike, batch_shape: tuple[int, ...], n: int) -> Mask:
    """Return the mask with a row for each word."""
    import numpy as np

    mask = _as_array(erasures, "erasures")
    shape = (*batch_shape, n)
    is_binary = mask.dtype == bool or (mask.dtype.kind in "iuf" and np.isin(mask, (0, 1)).all())
    if mask.shape not in ((n,), shape) or not is_binary:
        shapes = f"{shape} or ({n},)" if batch_shape else shape
        raise AgcError(f"erasures must be a mask of True and False; give one of shape {shapes}")
    return np.broadcast_to(mask, shape).astype(bool, order="C").reshape(-1, n)
