"""The decorators that compile Python functions with numba, and the cache of what they compile.

    @kernel       Python calls it. It is compiled at its first call with each set of argument types, and cached.
    @helper       Only compiled code calls it. It is inlined, so a call costs nothing at run time.
    @subroutine   Only compiled code calls it. It is too large or too rarely run to be worth a copy at every call.

Compiled code releases the GIL and runs without numba's reference counting. So it cannot allocate, and its caller
passes scratch space. In return, views of arrays cost nothing, and it compiles in a fraction of the time. Its
arguments are contiguous arrays, integers, and NamedTuples of those. It checks no index unless NUMBA_BOUNDSCHECK=1,
and dividing by zero raises nothing.

This file relies on numba's internals: its dispatcher class, the hooks through which that uses a cache, and its locks.
shortcuts.py spares numba the work that these functions do not need.
"""

from __future__ import annotations

import os
import pickle
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, TypeVar, cast

import numba
from llvmlite.binding import ffi
from numba.core import caching, compiler, config, registry, serialize, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types.misc import unliteral

from agc.kernels import shortcuts
from agc.support import cache, fingerprints
from agc.support.lazy import hold_during_fork

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.codegen import Codegen

Function = TypeVar("Function", bound=Callable[..., object])

# Whether to use the portable twin of the vector code, whatever the processor has.
PORTABLE = os.environ.get("AGC_PORTABLE", "") not in ("", "0")

_COMMON_OPTIONS = {
    "nopython": True,
    "_nrt": False,  # no reference counting
    "error_model": "numpy",  # no test for division by zero
    "no_cfunc_wrapper": True,  # no entry point for C, which nothing calls
}
_COMPILER = shortcuts.Compiler if shortcuts.AVAILABLE else compiler.Compiler

# A child that was forked while another thread compiled would wait for these for ever. They are in the order in which
# a compiling thread takes them.
hold_during_fork(global_compiler_lock)
hold_during_fork(ffi.lib._lock)


class _KernelCache(caching.NullCache):
    """The compiled code of one function, in agc's cache.

    numba's own cache misses a changed callee in another file, trusts a damaged entry, and can mix up two signatures
    that two processes save at once.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function

    def _key(self, signature: tuple[types.Type, ...], codegen: Codegen) -> str:
        """Names everything on which the machine code depends."""
        function = self._function
        source = fingerprints.of_module_and_imports(Path(function.__code__.co_filename))
        processor = codegen.magic_tuple()
        build = (numba.__version__, numba.__file__, processor, PORTABLE, config.BOUNDSCHECK)
        return f"{function.__module__}.{function.__qualname__} {signature} {source} {build}"

    def load_overload(self, signature: tuple[types.Type, ...], context: BaseContext) -> compiler.CompileResult | None:
        payload = cache.load(self._key(signature, context.codegen()))
        if not payload:
            return None
        return shortcuts.restore(pickle.loads(payload), context)

    def save_overload(self, signature: tuple[types.Type, ...], result: compiler.CompileResult) -> None:
        cache.store(self._key(signature, result.codegen), serialize.dumps(shortcuts.save(result)))


class _InnerDispatcher(registry.CPUDispatcher):
    """Of a function that only compiled code calls."""

    def __call__(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError(f"only compiled code can call {self.__name__}; as_kernel makes a copy for Python")

    def get_call_template(self, arguments: Sequence[types.Type], keywords: Mapping[str, types.Type]) -> object:
        """Take every integer as an int64, so that the function is compiled once and its arithmetic mixes no signs."""
        widened = tuple(types.int64 if isinstance(given, types.Integer) else unliteral(given) for given in arguments)
        return super().get_call_template(widened, keywords)

    def add_overload(self, result: compiler.CompileResult) -> None:
        """Offer the result to compiled callers."""
        # The function has no entry point. Callers look it up by that, and any unique object serves.
        key = object()
        result.target_context.insert_user_function(key, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result._replace(entry_point=key)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    options = _COMMON_OPTIONS | {"nogil": True}
    dispatcher = registry.CPUDispatcher(function, locals={}, targetoptions=options, pipeline_class=_COMPILER)
    dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


def as_kernel(compiled_helper: Function) -> Function:
    """A kernel with the same source as a helper, for Python to call."""
    return kernel(cast(_InnerDispatcher, compiled_helper).py_func)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, and that is not worth a copy at every call."""
    options = _COMMON_OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, _InnerDispatcher(function, locals={}, targetoptions=options, pipeline_class=_COMPILER))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is inlined into them."""
    options = _COMMON_OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, _InnerDispatcher(function, locals={}, targetoptions=options, pipeline_class=_COMPILER))
