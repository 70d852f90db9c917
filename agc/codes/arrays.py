"""The Python API's edge: galois arrays in, checked once, and galois arrays out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from agc.codes.base import Code
from agc.support.errors import AgcError
from agc.support.lazy import Array


@dataclass(frozen=True)
class Result:
    """Each field has an entry a word, or is that entry for a single word."""

    ok: Any  # whether the word was decoded
    message: Any  # meaningful only where ok
    codeword: Any  # the received word where not ok
    errors: Any  # symbols corrected, erasures aside; -1 where not ok
    candidates: Any = None  # from the list decoder: every codeword within the radius, nearest first


def _rows(code: Code, symbols: Any, length: int, what: str) -> tuple[Array, tuple[int, ...]]:
    """A checked copy with a row a word, and the shape of the batch."""
    given, field = type(symbols), code.field
    is_galois_array = hasattr(given, "irreducible_poly")
    if is_galois_array and (
        given.order != field.order or (field.degree > 1 and given.irreducible_poly != field.irreducible_poly)
    ):
        raise AgcError(f"the {what} lies in another field than {code.field_spec.describe()}; build it with code.field")
    array = np.frombuffer(symbols, np.uint8) if isinstance(symbols, bytes) else np.asarray(symbols)
    if array.shape[-1:] != (length,):
        raise AgcError(f"a {what} of {code.name} has {length} symbols, but the array has shape {array.shape}")
    if array.size and (array.dtype.kind not in "iub" or array.min() < 0 or array.max() >= code.field_spec.order):
        raise AgcError(
            f"the {what} has a symbol outside {code.field_spec}; use integers from 0 to {code.field_spec.order - 1}"
        )
    return array.astype(code.arithmetic.dtype, order="C").reshape(-1, length), array.shape[:-1]


def encode(code: Code, message: Any, encoder: str) -> Any:
    messages, shape = _rows(code, message, code.k, "message")
    return code.field(code.encode_plain(messages, encoder).reshape(*shape, code.n))


def decode(code: Code, received: Any, erasures: Any, decoder: str, encoder: str, radius: int | None) -> Result:
    words, shape = _rows(code, received, code.n, "word")
    erased = None
    if erasures is not None:
        mask = np.asarray(erasures)
        if mask.shape not in ((code.n,), (*shape, code.n)) or not (mask.dtype == bool or np.isin(mask, (0, 1)).all()):
            raise AgcError(f"erasures must be a mask of True and False, of shape {(*shape, code.n)} or ({code.n},)")
        erased = np.broadcast_to(mask, (*shape, code.n)).astype(bool, order="C").reshape(-1, code.n)
    batch = code.correct(words, erased, decoder, radius)
    errors = np.where(batch.ok, batch.errors, -1)
    message = code.field(code.messages_of(words, encoder).reshape(*shape, code.k))
    codeword = code.field(words.reshape(*shape, code.n))
    lists = None if batch.candidates is None else [code.field(found) for found in batch.candidates]
    if not shape:
        return Result(bool(batch.ok[0]), message, codeword, int(errors[0]), lists and lists[0])
    return Result(batch.ok.reshape(shape), message, codeword, errors.reshape(shape), lists)
