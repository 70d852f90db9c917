"""Work that numba does for every function, and that ours do not need. Leaving it out shortens compiling and loading.

numba keeps each compiled function in a library, which it optimises twice and turns into machine code. A caller then
links in the library's LLVM code, and all of that is done again. Here most helpers stay as they were emitted, and a
kernel is optimised once, together with its helpers.

All of this rests on numba's private names. Where one is missing, AVAILABLE is false and jit.py goes the ordinary way.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from llvmlite import binding as llvm
from llvmlite import ir
from numba.core import codegen, compiler

if TYPE_CHECKING:
    from numba.core.base import BaseContext

_LIBRARY_NAMES = (
    "_optimize_functions",
    "_optimize_final_module",
    "_finalize_final_module",
    "_finalized",
    "_get_module_for_linking",
)
AVAILABLE = (
    all(hasattr(codegen.JITCodeLibrary, name) for name in _LIBRARY_NAMES)
    and hasattr(codegen.JITCPUCodegen, "_module_pass_manager")
    and hasattr(compiler.Flags, "_values")
    and hasattr(compiler.Flags, "no_compile")
)


class _KernelLibrary(codegen.JITCodeLibrary):
    """Is optimised in one run, when everything has been linked in."""

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        """The run over the whole library includes these passes."""

    def _optimize_final_module(self) -> None:
        """Leave out numba's preliminary run, which is there to remove reference counting."""
        match self.codegen._module_pass_manager():
            case (passes, builder):
                passes.run(self._final_module, builder)
            case _:  # numba 0.61 drives LLVM in another way
                super()._optimize_final_module()


def _has_shuffles(module: ir.Module) -> bool:
    blocks = (block for function in module.functions for block in function.blocks)
    return any(isinstance(instruction, ir.ShuffleVector) for block in blocks for instruction in block.instructions)


class _LinkedLibrary(_KernelLibrary):
    """Is only ever linked into others, so it has no machine code."""

    _is_vector_code = False

    def add_ir_module(self, module: ir.Module) -> None:
        self._is_vector_code |= _has_shuffles(module)
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """Leave this to the kernel, except for vector code.

        LLVM needs two runs to cancel the shuffles with which lanes.py loads and stores symbols of two bytes.
        """
        if self._is_vector_code:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        self._finalized = True


_DEFAULT_FLAGS = compiler.Flags().values()


class _QuickFlags(compiler.Flags):
    """numba hashes and compares its flags for every overload that it tries, and would read them one at a time."""

    def values(self) -> dict[str, object]:
        return {**_DEFAULT_FLAGS, **self._values}


class Compiler(compiler.Compiler):
    """numba's compiler, with the flags and the libraries above."""

    def compile_extra(self, function: Callable[..., object]) -> compiler.CompileResult:
        state = self.state
        state.flags = _QuickFlags(state.flags)
        if state.flags.no_cpython_wrapper:
            state.flags.no_compile = True  # the result then has no entry point
            state.library = _LinkedLibrary(state.targetctx.codegen(), function.__qualname__)
        else:
            state.library = _KernelLibrary(state.targetctx.codegen(), function.__qualname__)
            state.library.enable_object_caching()
        return super().compile_extra(function)


class SavedKernel(NamedTuple):
    """A compiled kernel, in a form that can be pickled.

    numba saves the LLVM code beside the machine code. It parses all of it on loading, though it only wants the name
    of the entry point. So it is given a stub with that name, and the real code waits until another kernel links it in.
    """

    parts: tuple[object, ...]  # numba's own serialised form
    bitcode: bytes | None  # the LLVM code, if `parts` has a stub in its place


def save(result: compiler.CompileResult) -> SavedKernel:
    parts = result._reduce()
    match parts:
        case ((name, "object", (machine_code, bitcode)), *others) if AVAILABLE:
            entry_point = result.fndesc.llvm_cpython_wrapper_name
            stub = llvm.parse_assembly(f'define void @"{entry_point}"() {{ ret void }}').as_bitcode()
            library = (name, "object", (machine_code, stub))
            return SavedKernel((library, *others), bitcode)
    return SavedKernel(parts, None)


def restore(saved: SavedKernel, context: BaseContext) -> compiler.CompileResult:
    result = compiler.CompileResult._rebuild(context, *saved.parts)
    if saved.bitcode is not None:
        result.library._get_module_for_linking = functools.cache(lambda: llvm.parse_bitcode(saved.bitcode))
    return result
