"""A container as a file object."""

from __future__ import annotations

import builtins
import io
from typing import IO, Literal, cast, overload

from agc.api.arguments import PathLike, as_path, container_code, is_path
from agc.api.codes import Code
from agc.api.reading import ContainerReader
from agc.api.writing import ContainerWriter, TextWriter
from agc.support.errors import AgcError

_MODES = [access + form for access in "rwx" for form in ("", "b", "t")]


@overload
def open(file: PathLike | IO[bytes], mode: Literal["r", "rb"] = "rb") -> io.BufferedReader: ...


@overload
def open(
    file: PathLike | IO[bytes],
    mode: Literal["w", "wb", "x", "xb"],
    *,
    code: str | Code | None = None,
    overhead: float | None = None,
) -> io.BufferedIOBase: ...


@overload
def open(
    file: PathLike | IO[bytes],
    mode: Literal["rt", "wt", "xt"],
    *,
    code: str | Code | None = None,
    overhead: float | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
) -> io.TextIOWrapper: ...


def open(
    file: PathLike | IO[bytes],
    mode: str = "rb",
    *,
    code: str | Code | None = None,
    overhead: float | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
) -> io.IOBase:
    """Read or write a container as a stream, in bounded memory. It is used like `gzip.open`.

    file      A path, or a binary file object, which is left open.
    mode      "rb" to read, "wb" to write, or "xb" to write only if the path is new. The b may
              be left out. "rt", "wt" and "xt" are for text.
    code, overhead             For writing, as in `agc.encode`.
    encoding, errors, newline  For text, as in the built-in `open`.

    Returns a file object. A read repairs as it goes and hands out only confirmed bytes: where
    those end, it raises `agc.DataLost`. Closing completes a container that is being written.
    But if a with block ends in an exception, the container is left marked as incomplete.

    Raises AgcError for a wrong argument, and OSError if the path cannot be opened. The first
    read raises AgcError if the file is no container.

    >>> with agc.open("log.agc", "wt") as file:
    ...     print("first line", file=file)
    >>> with agc.open("log.agc", "rt") as file:
    ...     file.readline().strip()
    'first line'
    """
    # Everything is checked before the file is opened, since opening it to write empties it.
    _check_mode(mode)
    is_text = mode.endswith("t")
    if is_text:
        io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    elif (encoding, errors, newline) != (None, None, None):
        raise AgcError(f'encoding, errors and newline are for text; leave them out, or use the mode "{mode[0]}t"')

    if mode.startswith("r"):
        if code is not None or overhead is not None:
            raise AgcError('a container names its own code; leave out code and overhead, or use the mode "wb"')
        reader = io.BufferedReader(ContainerReader(_binary_file(file, "rb"), is_path(file)))
        return io.TextIOWrapper(reader, encoding, errors, newline) if is_text else reader

    engine = container_code(code, overhead)
    writer = ContainerWriter(_binary_file(file, mode[0] + "b"), is_path(file), engine)
    # With `write_through` the writer has all of the text, however it comes to be closed.
    return TextWriter(writer, encoding, errors, newline, write_through=True) if is_text else writer


def _check_mode(mode: str) -> None:
    if mode in ("a", "ab", "at"):
        raise AgcError("a container cannot be appended to; write a new one")
    if mode not in _MODES:
        raise AgcError(f'{mode!r} is no mode for a container; use "rb", "wb" or "xb", or "rt", "wt" or "xt" for text')


def _binary_file(file: PathLike | IO[bytes], mode: str) -> IO[bytes]:
    if is_path(file):
        return builtins.open(as_path(cast("PathLike", file)), mode, buffering=0)
    if isinstance(file, io.TextIOBase):
        raise AgcError(f'the file object is for text; open it with "{mode}", or give its .buffer')
    method = "read" if mode == "rb" else "write"
    if not hasattr(file, method):
        raise AgcError(f"{type(file).__name__} has no {method}(); give a path or a binary file object")
    return cast("IO[bytes]", file)
