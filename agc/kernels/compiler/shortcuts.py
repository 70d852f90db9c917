"""The quick way: from a kernel to an object file, without the work of numba's that our functions do not need.

numba keeps each compiled function in a library, which it optimises twice and turns into machine code. A caller then
links in the library's LLVM code, and all of that is done again. Here most functions stay as they were emitted. A
kernel is optimised once, together with its helpers and its entry point, and only that becomes machine code.

All of this rests on numba's private names. If one is missing, something here raises, and jit.py goes the ordinary way.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache

from llvmlite import binding as llvm
from llvmlite import ir
from numba.core import codegen, compiler, registry, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types.misc import unliteral

from agc.kernels.arguments import Record, Unsupported
from agc.kernels.compiler.entry import EntryPoint, numba_type
from agc.kernels.compiler.intrinsics import NEEDS_TWO_RUNS
from agc.kernels.compiler.ordinary import OPTIONS
from agc.kernels.jit import Compiled, uses_twins
from agc.kernels.loading import PYTHON_FUNCTIONS
from agc.kernels.odd_lanes import ADDRESSES

_OPTIONS = OPTIONS | {
    "_nrt": False,  # no reference counting
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}
_FUNCTIONS_OF_C = ("memcpy", "memmove", "memset", "memcmp", "bcmp")  # which LLVM may put in place of a loop
_ADDRESS_IN_THIS_PROCESS = "numba.dynamic.globals"  # the start of the name of such a constant


class _LinkedLibrary(codegen.JITCodeLibrary):
    """A library that is only linked into others, and so has no machine code. It holds its function without callees."""

    _needs_two_runs = False

    def add_ir_module(self, module: ir.Module) -> None:
        self._needs_two_runs |= NEEDS_TWO_RUNS in module.namedmetadata
        super().add_ir_module(module)

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        """Do nothing, since the run over the whole kernel includes these passes."""

    def finalize(self) -> None:
        if self._needs_two_runs:
            _link_in(self._final_module, self._linking_libraries)
            self._linking_libraries.clear()
            _optimise(self._final_module, self.codegen)
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "weak_odr"  # so that it may be linked in twice, and is never dropped on the way
        self._finalized = True

    def _get_module_for_linking(self) -> llvm.ModuleRef:
        """Return the linked module, for a caller that numba compiles in its own way."""
        module = llvm.parse_assembly("")
        _link_in(module, [self])
        return module


def _link_in(module: llvm.ModuleRef, libraries: Sequence[codegen.CodeLibrary]) -> None:
    """Link in these libraries and all that they call, once each."""
    reached = list(dict.fromkeys(libraries))
    for library in reached:
        if isinstance(library, _LinkedLibrary):
            module.link_in(library._final_module, preserve=True)
            reached += [callee for callee in dict.fromkeys(library._linking_libraries) if callee not in reached]
        else:
            module.link_in(library._get_module_for_linking(), preserve=True)


def _optimise(module: llvm.ModuleRef, generator: codegen.JITCPUCodegen) -> None:
    """Optimise without numba's preliminary run, which is there to remove reference counting."""
    match generator._module_pass_manager():
        case (passes, builder):
            passes.run(module, builder)
        case passes:  # numba 0.61 drives LLVM in another way
            passes.run(module)


_DEFAULT_FLAGS = compiler.Flags().values()


class _QuickFlags(compiler.Flags):
    """The flags, read all at once. numba compares them for every overload that it tries, and would read them singly."""

    def values(self) -> dict[str, object]:
        return {**_DEFAULT_FLAGS, **self._values}


class _Compiler(compiler.Compiler):
    """A compiler like numba's, with the flags and the library above."""

    def compile_extra(self, function: Callable[..., object]) -> compiler.CompileResult:
        state = self.state
        state.flags = _QuickFlags(state.flags)
        state.flags.no_compile = True  # the result then has no entry point
        state.library = _LinkedLibrary(state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Dispatcher(registry.CPUDispatcher):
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


@cache
def _dispatcher(function: Compiled, is_twin: bool) -> _Dispatcher:
    options = _OPTIONS | {"forceinline": function.role == "helper"}
    return _Dispatcher(function.source(is_twin), locals={}, targetoptions=options, pipeline_class=_Compiler)


def function_type(function: Compiled) -> types.Type:
    return types.Dispatcher(_dispatcher(function, uses_twins()))


def machine_code(kernel: Compiled, signature: Record, name: str) -> bytes:
    """Return an object file whose entry point has this name. Raises Unsupported if it could not run without numba."""
    with global_compiler_lock:
        dispatcher = _dispatcher(kernel, uses_twins())
        argument_types = tuple(map(numba_type, signature.fields))
        dispatcher.compile(argument_types)
        result = dispatcher.overloads[argument_types]
        generator = result.library.codegen

        module = llvm.parse_assembly(str(EntryPoint(result.target_context, result.fndesc, signature, name).module))
        _link_in(module, [result.library])
        # What nothing outside can see is dropped once it has been inlined.
        for value in (*module.functions, *module.global_variables):
            if not value.is_declaration and value.name != name and not value.name.startswith("llvm."):
                value.linkage = "internal"
        _optimise(module, generator)
        _require_self_contained(module)
        return bytes(generator._tm.emit_object(module))


def _require_self_contained(module: llvm.ModuleRef) -> None:
    """Refuse code that uses a name which LLVM cannot find, since loading it would end the process."""
    for value in (*module.functions, *module.global_variables):
        is_known = value.name.startswith("llvm.") or value.name in (*PYTHON_FUNCTIONS, *_FUNCTIONS_OF_C, ADDRESSES)
        if (value.is_declaration and not is_known) or value.name.startswith(_ADDRESS_IN_THIS_PROCESS):
            raise Unsupported(f"a use of {value.name}")
