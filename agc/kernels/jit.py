"""The decorators that compile Python functions with numba, and the cache of what they compile.

    @kernel       Python calls it. It is compiled at its first call with each set of argument types, and cached.
    @checked_kernel(known_answers)   The same, for a kernel on which stored parity depends.
    @helper       Only compiled code calls it. It is inlined, so a call costs nothing at run time.
    @subroutine   Only compiled code calls it. It is too large or too rarely run to be worth a copy at every call.
    @intrinsic    Only compiled code calls it. Its body is instructions that we emit (see compiler/intrinsics.py).

Compiled code releases the GIL and runs without numba's reference counting. So it cannot allocate, and its caller
passes scratch space. In return, views of arrays cost nothing, and it compiles in a fraction of the time. Its
arguments are contiguous arrays, integers, and NamedTuples of those. It checks no index unless NUMBA_BOUNDSCHECK=1,
and dividing by zero raises nothing. Do not reshape arrays in it, which calls into numba at run time.

There are two ways to run a kernel. The quick way stores machine code that needs no numba to run (loading.py), but it
relies on numba's private names to make that code. If anything on that way raises, the process falls back on the
ordinary way, which uses numba's public interface and has no cache. AGC_PLAIN_NUMBA=1 forces that.

A compiler can be wrong, and in just one kernel. So on either way nothing is compiled before probe.py has passed, and a
@checked_kernel must give known answers of its own before it is used or cached. If any answer is wrong, all kernels are
compiled again as their portable twins, and the cache remembers that for this compiler and processor.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial, update_wrapper
from threading import RLock
from types import FunctionType
from typing import TYPE_CHECKING, Literal, NamedTuple, NoReturn, TypeVar, cast
from weakref import WeakSet

from blake3 import blake3

from agc.kernels import arguments, loading
from agc.kernels.arguments import Argument, Unsupported
from agc.kernels.processor import SHUFFLE, TARGET
from agc.support import cache, fingerprints
from agc.support.errors import KernelError
from agc.support.lazy import hold_during_fork
from agc.support.switches import DEBUG, is_on

if TYPE_CHECKING:
    from numba.core.types import Type

Function = TypeVar("Function", bound=Callable[..., object])
Role = Literal["kernel", "helper", "subroutine", "intrinsic"]
Loaded = TypeVar("Loaded")
# It takes a function that runs the new code, and then the arguments of the first call, from which it learns their
# types. It tries the code on arguments of its own, and says whether the results are right.
KnownAnswers = Callable[..., bool]

_NAME_SIZE = 16  # bytes of the digest that names an entry point
_CONSTANTS_OF_TWINS = {"HAS_SHUFFLE": False, "HAS_AFFINE": False}
_REJECTED = "using the slower portable code, since vector code has failed a check here; agc cache clear tries it again"
_CURE_WITHOUT_TWINS = "install another version of numba, and if that does not help, test this machine's memory"

_compiling = RLock()
hold_during_fork(_compiling)

# Why this process goes the ordinary way, or None while it does not.
fallback_reason = "AGC_PLAIN_NUMBA is set" if is_on("AGC_PLAIN_NUMBA") else None

_uses_twins: bool | None = None  # until the cache has been asked
_kernels: WeakSet[_Kernel] = WeakSet()


class Compiled:
    """A function that compiled code can call."""

    def __init__(self, function: Callable[..., object], role: Role) -> None:
        update_wrapper(self, function, updated=())
        self.py_func = function
        self.role = role

    def source(self, is_twin: bool) -> Callable[..., object]:
        """Return the function to compile. The portable twin is the same one, with other values for two constants."""
        function = self.py_func
        if not is_twin:
            return function
        constants = function.__globals__ | _CONSTANTS_OF_TWINS
        return FunctionType(function.__code__, constants, None, function.__defaults__, function.__closure__)

    @property
    def _numba_type_(self) -> Type:
        """Return the function's type, for which numba asks when it meets it in code that it is compiling."""
        from agc.kernels.compiler import ordinary

        if self.role == "intrinsic":
            return ordinary.intrinsic_type(self)
        if fallback_reason:
            return ordinary.function_type(self)
        from agc.kernels.compiler import shortcuts

        return shortcuts.function_type(self)

    def __call__(self, *values: object, **keywords: object) -> object:
        raise TypeError(f"only compiled code can call {self.py_func.__name__}; as_kernel makes a copy for Python")


class _LoadedCode(NamedTuple):
    call: loading.Entry
    constants: tuple[object, ...]  # what it takes beside the arguments


class _Kernel(Compiled):
    def __init__(self, function: Callable[..., object], known_answers: KnownAnswers | None = None) -> None:
        super().__init__(function, "kernel")
        self._count = function.__code__.co_argcount
        self._known_answers = known_answers
        self._is_prepared = False
        self.unload()
        _kernels.add(self)

    def unload(self) -> None:
        """Make the next call look for its code again."""
        # For each set of argument types met so far, its entry point, or None if it needs numba to run.
        self._by_signature: dict[Argument, _LoadedCode | None] = {}
        # Those that are not None. Trying each is quicker than finding the types.
        self._entries: tuple[_LoadedCode, ...] = ()
        self._checked_signatures: set[Argument] = set()  # on the ordinary way

    def __call__(self, *values: object, **keywords: object) -> object:
        if keywords or len(values) != self._count:
            values = self._in_order(values, keywords)
        for call, constants in self._entries:
            result = call(values, constants)
            if result is not NotImplemented:
                break
        else:
            result = self._first_call(values)
        if type(result) is bytes:
            _raise(result)
        return result

    def _in_order(self, values: tuple[object, ...], keywords: dict[str, object]) -> tuple[object, ...]:
        import inspect

        bound = inspect.signature(self.py_func).bind(*values, **keywords)
        bound.apply_defaults()
        return bound.args

    def _first_call(self, values: tuple[object, ...]) -> object:
        """Call the kernel with arguments that fit no entry point so far."""
        entry = None if fallback_reason else self._entry_for(values)
        result = entry.call(values, entry.constants) if entry else NotImplemented
        if result is not NotImplemented:
            return result
        if fallback_reason:
            cache.announce_wait(lambda: f"every run compiles afresh, since {fallback_reason}")
        return self._call_ordinarily(values)

    def _call_ordinarily(self, values: tuple[object, ...]) -> object:
        with _compiling:
            if not self._is_prepared:
                self._prepare_compiler()
            from agc.kernels.compiler import ordinary

            while self._known_answers and (signature := arguments.describe(values)) not in self._checked_signatures:
                is_twin = uses_twins()
                if self._is_right(values, partial(ordinary.call, self)):
                    self._checked_signatures.add(signature)
                else:
                    _reject_new_code(is_twin)
        return ordinary.call(self, values)

    def _prepare_compiler(self) -> None:
        """Make sure that numba can compile here, and turn to the twins if it cannot be trusted with vector code."""
        loading.require_executable_memory()
        from agc.kernels import probe
        from agc.kernels.compiler import ordinary

        ordinary.require_jit()
        if not uses_twins() and not ordinary.has_our_features():
            _turn_to_twins()
        if not uses_twins() and self.py_func.__module__ != probe.__name__:
            probe.run()
        self._is_prepared = True

    def _is_right(self, values: tuple[object, ...], call: Callable[[tuple[object, ...]], object]) -> bool:
        """Say whether `call`, which runs the code for the types of these values, gives the known answers."""
        signature = arguments.describe(values)

        def run(*trial: object) -> object:
            result = call(cast("tuple[object, ...]", arguments.converted(trial, signature)))
            if result is NotImplemented:
                raise TypeError(f"the known answers of {self.py_func.__name__} do not have the types of its call")
            return result

        return self._known_answers is None or self._known_answers(run, *values)

    def _entry_for(self, values: tuple[object, ...]) -> _LoadedCode | None:
        global fallback_reason
        try:
            signature = arguments.describe(values)
            with _compiling:
                if signature not in self._by_signature:
                    self._add_entry(signature, values)
                return self._by_signature[signature]
        except KernelError:
            raise
        except Unsupported:
            if is_on(DEBUG) and self.py_func.__module__.startswith("agc."):
                raise  # it would compile on every run
            return None
        except Exception as error:
            if is_on(DEBUG):
                raise
            # A mistake in the kernel itself is raised again on the ordinary way.
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            fallback_reason = f"this numba or llvmlite is not as agc expects ({cause}); a newer agc may be quicker"
            return None

    def _add_entry(self, signature: Argument, values: tuple[object, ...]) -> None:
        try:
            entry = _LoadedCode(self._load(signature, values), _constants(signature))
        except Unsupported:
            self._by_signature[signature] = None
            raise
        self._by_signature[signature] = entry
        self._entries += (entry,)

    def _load(self, signature: Argument, values: tuple[object, ...]) -> loading.Entry:
        function = self.py_func

        def compile_as(name: str) -> bytes | None:
            was_twin = uses_twins()
            self._prepare_compiler()
            from agc.kernels.compiler import shortcuts

            is_wanted = uses_twins() == was_twin
            return shortcuts.machine_code(self, cast(arguments.Record, signature), name) if is_wanted else None

        def is_right(entry: loading.Entry) -> bool:
            return self._is_right(values, lambda trial: entry(trial, _constants(arguments.describe(trial))))

        call = f"{function.__module__}.{function.__qualname__} {arguments.as_text(signature)}"
        while True:  # once more after the process has turned to the twins
            if entry := _loaded(call, function.__code__.co_filename, compile_as, loading.load, is_right):
                return entry


def _constants(signature: Argument) -> tuple[object, ...]:
    return (None, NotImplemented, *arguments.classes(signature))


def routine_address(number: int, declaring_file: str, is_right: Callable[[int], bool]) -> int | None:
    """Return the address of an odd field's routine (see odd_lanes.py), which is made without numba's compiler.

    It is None if this llvmlite cannot make the function, or if the twins are to serve in its place.
    """

    def compile_as(name: str) -> bytes:
        loading.require_executable_memory()
        from agc.kernels.compiler import odd_lanes

        return odd_lanes.machine_code(number, name)

    try:
        with _compiling:
            if uses_twins():
                return None
            return _loaded(f"odd routine {number}", declaring_file, compile_as, loading.address, is_right)
    except Exception as error:
        if is_on(DEBUG) or isinstance(error, KernelError):
            raise
        return None


def _loaded(
    description: str,
    source_file: str,
    compile_as: Callable[[str], bytes | None],
    load: Callable[[bytes, str], Loaded],
    is_right: Callable[[Loaded], bool],
) -> Loaded | None:
    """Load a function from the cache, or else compile, check and store it. None means that its twin is needed.

    numba's own cache misses a changed callee in another file, trusts a damaged entry, and needs numba to load.
    """
    is_twin = uses_twins()
    key = _key(f"{description} {fingerprints.of_module_and_imports(source_file)} twin={is_twin}")
    name = f"agc_{blake3(key.encode()).hexdigest(_NAME_SIZE)}"
    if machine_code := cache.load(key):
        return load(machine_code, name)
    machine_code = compile_as(name)
    if machine_code is None:
        return None
    function = load(machine_code, name)
    if not is_right(function):
        _reject_new_code(is_twin)
        return None
    cache.store(key, machine_code)
    return function


def _key(description: str) -> str:
    here = os.path.dirname(__file__)  # whose constants compiler/ builds into any kernel
    compiler = fingerprints.of_directory(here) + fingerprints.of_directory(os.path.join(here, "compiler"))
    return f"{description} {compiler} {TARGET}"


def uses_twins() -> bool:
    """Say whether kernels are compiled as their portable twins."""
    global _uses_twins
    if _uses_twins is None:
        _uses_twins = SHUFFLE is None or cache.has(_key("rejected"))
        if _uses_twins and SHUFFLE:
            cache.announce_wait(lambda: _REJECTED)
    return _uses_twins


def _turn_to_twins() -> None:
    global _uses_twins
    _uses_twins = True
    for loaded in list(_kernels):
        loaded.unload()


def reject_compiled_code() -> str:
    """Stop using the code that has been compiled, in this run and in later ones, and return the cure to tell the user.

    The whole cache goes, since a wrong kernel may have built tables.
    """
    with _compiling:
        cure = _CURE_WITHOUT_TWINS if uses_twins() else "run it again with AGC_PORTABLE=1"
        cache.clear()
        cache.store(_key("rejected"), b"")
        _turn_to_twins()
    return cure


def _reject_new_code(is_twin: bool) -> None:
    if is_twin:
        raise KernelError(f"even the portable code gives wrong answers as it is compiled here; {_CURE_WITHOUT_TWINS}")
    reject_compiled_code()
    cache.announce_wait(lambda: _REJECTED)


def _raise(pickled: bytes) -> NoReturn:
    """Raise an exception as numba keeps it in compiled code."""
    import pickle

    exception_class, exception_arguments, _ = pickle.loads(pickled)
    raise exception_class(*exception_arguments or ())


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return cast(Function, _Kernel(function))


def checked_kernel(known_answers: KnownAnswers) -> Callable[[Function], Function]:
    """Compile a function that Python calls, and on which stored parity depends."""

    def decorate(function: Function) -> Function:
        return cast(Function, _Kernel(function, known_answers))

    return decorate


def as_kernel(compiled_helper: Function, known_answers: KnownAnswers | None = None) -> Function:
    """Return a kernel with the same source as a helper, for Python to call."""
    return cast(Function, _Kernel(cast(Compiled, compiled_helper).py_func, known_answers))


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, and that is not worth a copy at every call."""
    return cast(Function, Compiled(function, "subroutine"))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is inlined into them."""
    return cast(Function, Compiled(function, "helper"))


def intrinsic(declaration: Function) -> Function:
    """Declare the intrinsic that `define_` and its name define, in the file of the same name in compiler/."""
    return cast(Function, Compiled(declaration, "intrinsic"))
