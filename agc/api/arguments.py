"""Arguments as Python users give them, made into what the engine takes. A wrong one raises AgcError."""

from __future__ import annotations

import os
from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, TypeAlias

from agc.api.codes import Code
from agc.codes import base, registry
from agc.codes.names import DEFAULT_CODE
from agc.formats.container.format import code_for_overhead
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

PathLike: TypeAlias = "str | bytes | os.PathLike[str] | os.PathLike[bytes]"


def is_path(value: object) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


def as_path(path: PathLike) -> str:
    if not is_path(path):
        raise AgcError(f"a path is a string or a pathlib.Path, not {type(path).__name__}")
    return os.fsdecode(path)


def as_bytes(data: ReadableBuffer, cure: str) -> memoryview:
    """Its bytes in one dimension, copied only if they are not in one piece."""
    try:
        view = memoryview(data)
    except TypeError:
        raise AgcError(f"the data must be bytes, not {type(data).__name__}; {cure}") from None
    if view.format == "O":  # its buffer holds addresses
        raise AgcError(f"the data must be bytes, not an array of objects; {cure}")
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


def chosen_code(
    code: str | Code | None, overhead: float | None, code_for: Callable[[float], base.Code]
) -> base.Code | None:
    """The code that was named, or the one that `code_for` picks for the overhead. None if neither is given."""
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
    chosen = chosen_code(code, overhead, lambda share: registry.code(code_for_overhead(share)))
    return registry.code(DEFAULT_CODE) if chosen is None else chosen
