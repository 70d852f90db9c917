"""How kernels are compiled and cached.

A kernel releases the GIL and runs without numba's reference counting. So it cannot allocate (its
caller passes scratch space), views of arrays cost nothing, and it compiles in a fraction of the time.
"""

import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, compiler, config, registry, serialize, types
from numba.core.types.misc import unliteral

from agc.support import cache, fingerprints

Function = TypeVar("Function", bound=Callable[..., Any])

PORTABLE = os.environ.get("AGC_PORTABLE", "") not in ("", "0")


class _KernelCache(caching.NullCache):
    """Compiled code in agc's cache.

    numba's own cache misses a changed callee in another file, trusts a damaged entry, and can mix up
    two signatures that two processes save at once.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _key(self, signature: Any, codegen: Any) -> str:
        function = self._function
        source = fingerprints.of_module_and_imports(Path(function.__code__.co_filename))
        build = (numba.__version__, numba.__file__, codegen.magic_tuple(), PORTABLE, config.BOUNDSCHECK)
        return f"{function.__module__}.{function.__qualname__} {signature} {source} {build}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        payload = cache.load(self._key(signature, context.codegen()))
        # The payload is machine code in numba's own serialised form.
        return payload and compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        cache.store(self._key(signature, result.codegen), serialize.dumps(result._reduce()))


class _Helper(registry.CPUDispatcher):
    """Takes every integer as an int64, so that it is compiled once and mixes no signs."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        widened = [types.int64 if isinstance(a, types.Integer) else unliteral(a) for a in arguments]
        return super().get_call_template(tuple(widened), keywords)


def _dispatcher(kind: type, function: Callable[..., Any], **options: bool) -> Any:
    common = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    return kind(function, locals={}, targetoptions=common | options)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    dispatcher = _dispatcher(registry.CPUDispatcher, function, nogil=True)
    dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


def as_kernel(compiled_helper: Function) -> Function:
    """A helper, for Python to call as well."""
    return kernel(cast(Any, compiled_helper).py_func)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, and that is not worth a copy at every call."""
    return cast(Function, _dispatcher(_Helper, function, no_cpython_wrapper=True))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is inlined into them."""
    return cast(Function, _dispatcher(_Helper, function, forceinline=True, no_cpython_wrapper=True))
