"""Arguments as Python users give them, made into what the engine takes. A wrong one raises AgcError."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import IO, TYPE_CHECKING, TypeAlias, cast

import numpy as np

from agc.api.codes import Code
from agc.codes import base, registry
from agc.codes.names import DEFAULT_CODE
from agc.io.bad_sectors import ErasureMap, read_map
from agc.io.pipes import Source
from agc.io.streams import Joined, Piece
from agc.support.errors import AgcError
from agc.support.progress import Advance, Progress, begin

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

PathLike: TypeAlias = "str | bytes | os.PathLike[str] | os.PathLike[bytes]"
ErasureMapLike: TypeAlias = "str | os.PathLike[str] | Iterable[tuple[int, int]]"

_LARGEST_READ = 1 << 20  # from a file object, whose `read` makes a copy
_LARGEST_OFFSET = 1 << 62  # past the end of any file, and it fits an int64


def is_path(value: object) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


def as_path(path: PathLike) -> str:
    if not is_path(path):
        raise AgcError(f"a path is a string or a pathlib.Path, not {type(path).__name__}")
    return os.fsdecode(path)


def as_paths(paths: PathLike | Iterable[PathLike]) -> list[str]:
    if is_path(paths) or not isinstance(paths, Iterable):
        return [as_path(cast("PathLike", paths))]
    names = [as_path(path) for path in cast("Iterable[PathLike]", paths)]
    if not names:
        raise AgcError("the list of paths is empty; name a file or a directory")
    return names


def as_bytes(data: ReadableBuffer, cure: str) -> memoryview:
    """Return its bytes in one dimension, copied only if they are not in one piece."""
    try:
        view = memoryview(data)
    except TypeError:
        raise AgcError(f"the data must be bytes, not {type(data).__name__}; {cure}") from None
    if view.format == "O":  # its buffer holds addresses
        raise AgcError(f"the data must be bytes, not an array of objects; {cure}")
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


def joined(pieces: Iterable[Piece]) -> bytes:
    """Return the pieces as one string of bytes, without ever holding them all beside it."""
    whole = io.BytesIO()
    whole.writelines(piece.data if isinstance(piece, np.ndarray) else piece for piece in pieces)
    return whole.getvalue()


def as_name(keyword: str, name: str) -> str:
    if not isinstance(name, str):
        raise AgcError(f"the {keyword} is {name!r}; give its name as a string")
    return name


def as_count(keyword: str, count: int | None) -> int | None:
    if count is not None and not _is_count(count):
        raise AgcError(f"the {keyword} is {count!r}; give a whole number from 0, or None")
    return None if count is None else int(count)


def as_shard_counts(data: int, parity: int) -> tuple[int, int]:
    if not (_is_count(data) and _is_count(parity)):
        raise AgcError(f"data is {data!r} and parity is {parity!r}; give whole numbers from 1")
    return int(data), int(parity)


def _is_count(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0


def chosen_code(
    code: str | Code | None, overhead: float | None, code_for: Callable[[float], base.Code]
) -> base.Code | None:
    """Return the code that was named, or the one that `code_for` picks for the overhead, or None for neither."""
    if overhead is not None:
        if code is not None:
            raise AgcError("overhead picks the code; leave out either it or code")
        if not isinstance(overhead, Real) or isinstance(overhead, bool):
            raise AgcError(f"an overhead is a number, not {type(overhead).__name__}; write 0.1 for 10%")
        return code_for(float(overhead))
    if code is None:
        return None
    if not isinstance(code, str | Code):
        raise AgcError(f'a code is a name or an agc.Code, not {type(code).__name__}; write it like "rs:n=255,k=223"')
    return registry.code(code) if isinstance(code, str) else registry.stored_code(code.name)


def container_code(code: str | Code | None, overhead: float | None) -> base.Code:
    """Return the code that was named, or the one that gives a container this overhead, or else the default."""

    def code_for(share: float) -> base.Code:
        from agc.formats.container.format import code_for_overhead

        return registry.code(code_for_overhead(share))

    chosen = chosen_code(code, overhead, code_for)
    return registry.code(DEFAULT_CODE) if chosen is None else chosen


def as_erasure_map(given: ErasureMapLike | None) -> ErasureMap | None:
    """Return the map in the file at a path, or that of some ranges (start, end)."""
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        with source_of_file(given) as source:
            try:
                return read_map(source)
            except AgcError as error:
                raise AgcError(f"{source.path}: {error}") from None
    try:
        ranges = [(start, end) for start, end in given]
    except (TypeError, ValueError):
        raise AgcError("an erasure map is a path, or pairs (start, end); write it like [(512, 1024)]") from None
    for start, end in ranges:
        if not (_is_count(start) and _is_count(end) and start <= end <= _LARGEST_OFFSET):
            raise AgcError(f"({start}, {end}) is no range of bytes; give its start and its end, as in a slice")
    return ErasureMap(ranges)


# Any input becomes a Source, as the files of a command do, so that the same code reads them all.


def source_of_bytes(data: ReadableBuffer, cure: str, progress: Progress | None, phase: str) -> Source:
    view = as_bytes(data, cure)
    return Source("", Joined(iter([np.frombuffer(view, np.uint8)])), begin(progress, phase, len(view)))


@contextmanager
def source_of_file(file: PathLike | IO[bytes], progress: Progress | None = None, phase: str = "") -> Iterator[Source]:
    """Yield a source for a path, or for a file object, which is left open."""
    if isinstance(file, bytes):  # far more likely data than a path
        raise AgcError("the file is bytes; give a path or a binary file object, or call encode or decode")
    opened = binary_file(file, "rb")
    try:
        yield source_of_open(opened, is_path(file), progress, phase)
    finally:
        if opened is not file:
            opened.close()


def binary_file(file: PathLike | IO[bytes], mode: str) -> IO[bytes]:
    """Return the file object that was given, or open the path without a buffer."""
    if is_path(file):
        return open(as_path(cast("PathLike", file)), mode, buffering=0)
    if isinstance(file, io.TextIOBase):
        raise AgcError(f'the file object is for text; open it with "{mode}", or give its .buffer')
    method = "read" if mode == "rb" else "write"
    if not hasattr(file, method):
        raise AgcError(f"{type(file).__name__} has no {method}(); give a path or a binary file object")
    return cast("IO[bytes]", file)


def source_of_open(file: IO[bytes], was_path: bool, progress: Progress | None, phase: str) -> Source:
    """Return a source for what `binary_file` gave."""
    if not was_path:
        return _ObjectSource(file, begin(progress, phase, None))
    size = os.fstat(file.fileno()).st_size
    return Source(file.name, cast("io.RawIOBase", file), begin(progress, phase, size or None))


class _ObjectSource(Source):
    """This reads any object that has `read`. It shows no descriptor, since that may lie behind a buffer or gzip."""

    def __init__(self, file: IO[bytes], advance: Advance) -> None:
        super().__init__("", io.RawIOBase(), advance)
        self._object = file

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        target = memoryview(buffer)
        data = self._object.read(min(len(target), _LARGEST_READ))
        if data is None:
            raise AgcError("the file does not block, and has no data yet; give one that blocks")
        target[: len(data)] = data
        self.count(len(data))
        return len(data)
