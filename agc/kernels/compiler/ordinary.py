"""Compiling through numba's public interface alone. It is several times slower to start, and nothing is cached."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

import numba
from llvmlite import ir
from numba import extending, types

from agc.kernels.jit import Compiled, uses_twins
from agc.kernels.processor import FEATURES, usable_features
from agc.support.errors import KernelError
from agc.support.lazy import hold_during_fork

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature

    from agc.kernels.compiler.intrinsics import Arguments, Definition

OPTIONS = {"nopython": True, "error_model": "numpy"}  # the second leaves out the test for division by zero

# A child that was forked while another thread compiled would wait for these locks for ever. They are in the order in
# which a compiling thread takes them. Their names are private, and all else works without them.
with suppress(ImportError, AttributeError):
    hold_during_fork(import_module("numba.core.compiler_lock").global_compiler_lock)
    hold_during_fork(import_module("llvmlite.binding.ffi").lib._lock)


def require_jit() -> None:
    """Raise KernelError if numba is set to run functions as plain Python, in which there are no intrinsics."""
    if vars(numba.config)["DISABLE_JIT"]:
        raise KernelError("numba's compiler is turned off, and agc needs it; set NUMBA_DISABLE_JIT=0")


@cache
def has_our_features() -> bool:
    """Say whether numba compiles for the instructions that we emit. If not, LLVM would end the process.

    A program may have changed numba's settings, or its current directory, since processor.py read them.
    """
    ours = {feature for feature in FEATURES if feature.startswith("+")}
    return ours <= usable_features(vars(numba.config))


@extending.typeof_impl.register(Compiled)
def _type_of_compiled(function: Compiled, context: object) -> types.Type:
    return function._numba_type_


@cache
def intrinsic_type(declaration: Compiled) -> types.Type:
    function = declaration.py_func
    definitions = import_module(f"{__package__}.{function.__module__.rpartition('.')[2]}")
    compiled = extending.intrinsic(getattr(definitions, f"define_{function.__name__.lstrip('_')}"))
    return _type_in_compiled_code(compiled)


def _type_in_compiled_code(function: object) -> types.Type:
    context = numba.njit(lambda: None).typingctx
    context.refresh()
    return context.resolve_value_type(function)


def _define_widened(typing: Context, given: types.Type) -> Definition:
    """Take any integer as an int64, so that a function is compiled once and its arithmetic mixes no signs."""
    taken = types.int64 if isinstance(given, types.Integer) else types.unliteral(given)

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        if context.enable_nrt:
            context.nrt.incref(builder, taken, arguments[0])
        return arguments[0]

    return taken(taken), generate


_widened = extending.intrinsic(_define_widened)


@cache
def _dispatcher(function: Compiled, is_twin: bool) -> Callable[..., object]:
    """Return the dispatcher of a function with the same parameters, which calls this one on widened arguments."""
    names = list(inspect.signature(function.py_func).parameters)
    options = OPTIONS | {"nogil": True, "forceinline": function.role == "helper"}
    # numba takes no **keywords, so the parameters have to be spelled out.
    source = f"lambda {', '.join(names)}: _inner({', '.join(f'_widened({name})' for name in names)})"
    outer = eval(source, {"_inner": numba.jit(**options)(function.source(is_twin)), "_widened": _widened})
    outer.__defaults__ = function.py_func.__defaults__
    return numba.jit(**options)(outer)


def function_type(function: Compiled) -> types.Type:
    return numba.typeof(_dispatcher(function, uses_twins()))


def call(function: Compiled, values: tuple[object, ...]) -> object:
    return _dispatcher(function, uses_twins())(*values)
