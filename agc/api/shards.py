"""`agc.shards`: erasure coding of pieces in memory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from agc.api.arguments import as_bytes, as_shard_counts
from agc.codes.shards import PlacedPieces, ShardCode, rows_of, strings_of
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_LONGEST_COPIED = 1 << 12  # bytes; copying a shorter piece is quicker than finding where it lies
_LONGEST_RETURNED_AS_BYTES = 512  # and making a view takes longer than copying this much
_CURE = "give each piece as bytes, or as a row of an array"


def shards(data: int, parity: int) -> Shards:
    """Return an `agc.Shards`, which adds `parity` pieces to `data` pieces, so that any `data` of them are enough.

    There may be 65535 pieces in all. With more than 256, each must have an even number of bytes.

    >>> shards = agc.shards(data=2, parity=2)
    >>> parity = shards.encode([b"abc", b"def"])
    >>> [bytes(piece) for piece in shards.recover([None, None, *parity])]
    [b'abc', b'def']
    """
    return Shards(data, parity)


class Shards:
    """This is an erasure code for pieces of equal size. Get one from `agc.shards`. Threads can share it.

    It takes the pieces that it is given to be right. `agc split` adds the checksums that find a damaged one.
    A piece that it computes is a memoryview, of a new array or of a row of `out`, or if it is short, bytes.

    >>> shards = agc.shards(10, 4)
    >>> shards.data, shards.parity
    (10, 4)
    """

    def __init__(self, data: int, parity: int) -> None:
        self._code = ShardCode(*as_shard_counts(data, parity))
        self.data = self._code.data
        self.parity = self._code.parity

    def __repr__(self) -> str:
        return f"agc.shards(data={self.data}, parity={self.parity})"

    def __reduce__(self) -> tuple[object, tuple[int, int]]:
        return shards, (self.data, self.parity)

    def encode(self, pieces: Sequence[ReadableBuffer] | Bytes, *, out: Bytes | None = None) -> list[bytes | memoryview]:
        """Return the parity pieces, for the data pieces as equal buffers or as the rows of a 2-D array.

        `out` is an array of bytes with a row for each parity piece, which then holds them.
        Raises AgcError for a wrong number or size of pieces.
        """
        _require_count(pieces, self.data, "encode takes the data pieces")
        given = self._pieces(pieces)
        out, targets = self._out(out, (self.parity, given.size), pieces)
        self._code.encode(given, targets)
        return _buffers(out)

    def recover(self, pieces: Sequence[ReadableBuffer | None], *, out: Bytes | None = None) -> list[ReadableBuffer]:
        """Return the data pieces, from all the pieces in their order, with None for each that is lost.

        Those that were not lost come back as they were given. `out` is an array of bytes with a row
        for each lost data piece, which then holds them. Raises AgcError if too many are lost.
        """
        _require_count(pieces, self.data + self.parity, "recover takes all the pieces, with None for the lost")
        known = [number for number, piece in enumerate(pieces) if piece is not None]
        if len(known) < self.data:
            missing = self.data - len(known)
            raise AgcError(f"only {len(known)} pieces are left, and it takes {self.data}; find {missing} more")
        found = list(pieces[: self.data])
        lost = [number for number, piece in enumerate(found) if piece is None]
        del known[self.data :]
        given = self._pieces([pieces[number] for number in known])
        out, targets = self._out(out, (len(lost), given.size), pieces)
        self._code.fill(tuple(known), given, tuple(lost), targets)
        for number, piece in zip(lost, _buffers(out)):
            found[number] = piece
        return found  # type: ignore[return-value]  # no None is left

    def _pieces(self, given: Sequence[object] | Bytes) -> PlacedPieces:
        """Return them as the code takes them, copied only if they are short, strided, or at odd addresses."""
        if isinstance(given, np.ndarray) and given.ndim == 2 and given.dtype == np.uint8:
            pieces = rows_of(given if given.strides[1] == 1 else given.copy())
        else:
            are_strings = set(map(type, given)) == {bytes}
            buffers = cast(
                "list[bytes]", given if are_strings else [as_bytes(cast("bytes", one), _CURE) for one in given]
            )
            sizes = set(map(len, buffers))
            if len(sizes) > 1:
                cure = "give them all one size, and None for a lost one"
                raise AgcError(f"the pieces have from {min(sizes)} to {max(sizes)} bytes; {cure}")
            if are_strings:
                pieces = strings_of(buffers)
            elif sizes.pop() <= _LONGEST_COPIED:
                pieces = rows_of(np.frombuffer(b"".join(buffers), np.uint8).reshape(len(buffers), len(buffers[0])))
            else:
                pieces = rows_of([np.frombuffer(buffer, np.uint8) for buffer in buffers])
        if pieces.size % self._code.symbol_size:
            raise AgcError(f"with over 256 pieces each needs an even size, not {pieces.size}; pad them with a byte")
        return pieces if self._is_aligned(pieces) else pieces.copied()

    def _is_aligned(self, pieces: PlacedPieces) -> bool:
        return self._code.symbol_size == 1 or not (pieces.addresses & 1).any()

    def _out(
        self, out: Bytes | None, shape: tuple[int, int], pieces: Sequence[object] | Bytes
    ) -> tuple[Bytes, PlacedPieces]:
        count, size = shape
        if out is None:
            out = np.empty(shape, np.uint8)
            return out, rows_of(out)
        fits = isinstance(out, np.ndarray) and out.dtype == np.uint8 and out.shape == shape and out.flags.writeable
        has_rows = fits and (not out.size or (out[0].flags.c_contiguous and (count == 1 or out.strides[0] >= size)))
        if not has_rows or not self._is_aligned(targets := rows_of(out)):
            raise AgcError(f"out does not fit; give a writable array of uint8 of shape {shape}, with contiguous rows")
        # The code may have got copies, so the caller's own pieces are looked at.
        arrays = [pieces] if isinstance(pieces, np.ndarray) else pieces
        if any(np.shares_memory(out, one) for one in arrays if one is not None and type(one) is not bytes):
            raise AgcError("out overlaps the pieces; give it rows of its own")
        return out, targets


def _require_count(pieces: object, count: int, purpose: str) -> None:
    if not isinstance(pieces, Sequence | np.ndarray) or isinstance(pieces, bytes | str):
        raise AgcError(f"{purpose}, but it got {type(pieces).__name__}; give a list of {count}")
    if len(pieces) != count:
        raise AgcError(f"{purpose}, which are {count}, but it got {len(pieces)}; give that many")


def _buffers(rows: Bytes) -> list[bytes | memoryview]:
    size = rows.shape[1]
    if size <= _LONGEST_RETURNED_AS_BYTES:
        return np.ascontiguousarray(rows).view(f"V{size}")[:, 0].tolist() if size else [b""] * len(rows)
    if not rows.flags.c_contiguous or not rows.size:
        return [row.data for row in rows]
    whole = rows.reshape(-1).data
    return [whole[start : start + size] for start in range(0, rows.size, size)]
