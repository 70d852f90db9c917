"""Running a kernel's machine code, with llvmlite and without numba.

The code is an object file with one entry point, which compiler/entry.py writes:

    entry(arguments: tuple, constants: tuple) -> result

It returns NotImplemented, and does nothing, unless the arguments have the types that it was compiled for. Python's own
functions are all that it calls, so it stays valid whatever becomes of numba.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache
from typing import TypeAlias

from llvmlite import binding

from agc.support.errors import KernelError

Entry: TypeAlias = Callable[[tuple[object, ...], tuple[object, ...]], object]

# With this prototype, ctypes keeps the GIL, which the entry point needs for its arguments and then releases itself.
_PROTOTYPE = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object, ctypes.py_object)

# The functions of Python's stable interface that an entry point may call.
PYTHON_FUNCTIONS = (
    *("PyTuple_GetItem", "PyTuple_Size", "PyObject_Type", "Py_IncRef", "Py_DecRef", "PyErr_Occurred", "PyErr_Clear"),
    *("PyObject_GetBuffer", "PyBuffer_IsContiguous", "PyBuffer_Release", "PyEval_SaveThread", "PyEval_RestoreThread"),
    *("PyLong_AsLongLong", "PyObject_IsTrue", "PyFloat_AsDouble"),
    *("PyLong_FromLongLong", "PyLong_FromUnsignedLongLong", "PyBool_FromLong", "PyFloat_FromDouble"),
    "PyBytes_FromStringAndSize",
)


def require_executable_memory() -> None:
    """Raise KernelError if the system forbids it. LLVM would load the code all the same, and crash on calling it."""
    try:
        binding.check_jit_execution()
    except OSError:
        raise KernelError(
            "this process may not make memory executable, which agc's compiled code needs; "
            "allow that, for instance with MemoryDenyWriteExecute=no in systemd or execmem in SELinux"
        ) from None


@cache
def _engine() -> binding.ExecutionEngine:
    """Return the engine that owns all the loaded code, and lives as long as the process."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    for name in PYTHON_FUNCTIONS:
        binding.add_symbol(name, ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value)
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    return binding.create_mcjit_compiler(binding.parse_assembly(""), machine)


def load(machine_code: bytes, name: str) -> Entry:
    """Return the entry point of this name, which no other object file has."""
    return _PROTOTYPE(address(machine_code, name))


def address(machine_code: bytes, name: str) -> int:
    """Return the address of the function of this name, which no other object file has."""
    require_executable_memory()
    engine = _engine()
    found: int = engine.get_function_address(name)
    if not found:
        engine.add_object_file(binding.ObjectFileRef.from_data(machine_code))
        engine.finalize_object()
        found = engine.get_function_address(name)
    if not found:
        raise LookupError(f"the machine code has no {name}")
    return found
