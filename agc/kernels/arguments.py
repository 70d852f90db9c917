"""The types of a kernel's arguments, told without numba. A kernel is compiled once for each set of them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

_ITEM_FORMATS = frozenset("?bBhHiIlLqQfd")  # of Python's buffers: the plain numbers, in the machine's byte order
_INTEGERS = range(-(1 << 63), 1 << 63)


class Unsupported(Exception):
    """A kernel takes, returns or calls something for which it needs numba while it runs."""


class Number(NamedTuple):
    python_class: type
    kind: type  # bool, int or float. Every integer is taken as an int64.


class Array(NamedTuple):
    python_class: type
    item_format: str
    ndim: int
    is_contiguous: bool
    is_writable: bool


class Record(NamedTuple):
    """A tuple, with or without names. All the arguments of a call are one."""

    python_class: type
    fields: tuple[Argument, ...]


Argument: TypeAlias = Number | Array | Record


def describe(value: object) -> Argument:
    """Return the type of the value. Raises Unsupported."""
    if isinstance(value, tuple):
        return Record(type(value), tuple(map(describe, value)))
    if isinstance(value, np.ndarray) and value.dtype.char in _ITEM_FORMATS:
        view = memoryview(value)  # type: ignore[arg-type]  # numpy's stubs hide its buffers before Python 3.12
        if view.format in _ITEM_FORMATS:
            return Array(type(value), view.format, view.ndim, view.c_contiguous, not view.readonly)
    if isinstance(value, bool | np.bool_):
        return Number(type(value), bool)
    if isinstance(value, int | np.integer) and int(value) in _INTEGERS:
        return Number(type(value), int)
    if isinstance(value, float):
        return Number(type(value), float)
    raise Unsupported(f"an argument of {type(value)}")


def converted(value: object, argument: Argument) -> object:
    """Return the value with the argument's types. An array stays in its memory if its items and strides allow."""
    if isinstance(argument, Record):
        assert isinstance(value, tuple)
        return tuple.__new__(argument.python_class, map(converted, value, argument.fields))
    if isinstance(argument, Number):
        return argument.kind(value)
    array = np.asarray(value, argument.item_format).view(argument.item_format)  # int64 has two formats
    if not argument.is_contiguous:
        array = array.repeat(2, axis=-1)[..., ::2]
    array.flags.writeable = argument.is_writable
    return array


def classes(argument: Argument) -> Iterator[type]:
    """Yield the class of the argument, and then those within it, depth first."""
    yield argument.python_class
    if isinstance(argument, Record):
        for field in argument.fields:
            yield from classes(field)


def as_text(argument: Argument) -> str:
    """Return as text all of the type that the machine code depends on."""
    if isinstance(argument, Number):
        return argument.kind.__name__
    if isinstance(argument, Array):
        return str(argument[1:])
    names = getattr(argument.python_class, "_fields", ())
    return f"{argument.python_class.__qualname__}{names}({', '.join(map(as_text, argument.fields))})"
