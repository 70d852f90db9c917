"""The entry point of a kernel, as LLVM code: from Python's objects to numba's values, and the result back.

    entry(arguments, constants) -> the result; NotImplemented; or, as bytes, an exception that numba has pickled

`constants` holds None, NotImplemented, and then the class of each argument, depth first. Arrays are read through
Python's buffer protocol. Only functions of Python's stable interface are called, so the code needs neither numba nor
numpy's C interface.
"""

from __future__ import annotations

from itertools import count
from typing import TYPE_CHECKING, Literal

import numpy as np
from llvmlite import ir
from numba import from_dtype
from numba.core import cgutils, types
from numba.core.types.containers import BaseTuple
from numba.core.types.misc import unliteral
from numba.np.arrayobj import populate_array

from agc.kernels.arguments import Argument, Array, Number, Record, Unsupported
from agc.kernels.compiler.intrinsics import INT8, INT32, INT64

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.funcdesc import FunctionDescriptor

_POINTER = INT8.as_pointer()  # also to any Python object
_VOID = ir.VoidType()
_DOUBLE = ir.DoubleType()

# Python's Py_buffer, and the indices of those of its fields that are read.
_SIZES = INT64.as_pointer()
_BUFFER = ir.LiteralStructType([_POINTER, _POINTER, INT64, INT64, INT32, INT32, _POINTER, *[_SIZES] * 3, _POINTER])
_DATA, _OWNER, _IS_READ_ONLY, _NDIM, _FORMAT, _SHAPE, _STRIDES = 0, 1, 4, 5, 6, 7, 8
_WITH_FORMAT_AND_STRIDES = 0x1C  # PyBUF_FORMAT | PyBUF_STRIDES

_NONE, _NOT_IMPLEMENTED, _FIRST_CLASS = range(3)  # indices into `constants`

_NUMBER_TYPES: dict[type, types.Type] = {bool: types.boolean, int: types.int64, float: types.float64}


def numba_type(argument: Argument) -> types.Type:
    if isinstance(argument, Number):
        return _NUMBER_TYPES[argument.kind]
    if isinstance(argument, Array):
        layout: Literal["C", "A"] = "C" if argument.is_contiguous else "A"
        item_type = from_dtype(np.dtype(argument.item_format))
        return types.Array(item_type, argument.ndim, layout, readonly=not argument.is_writable)
    return BaseTuple.from_types([numba_type(field) for field in argument.fields], argument.python_class)


def _call(builder: ir.IRBuilder, name: str, result: ir.Type, *values: ir.Value) -> ir.Value:
    """Emit a call of one of `loading.PYTHON_FUNCTIONS`."""
    function_type = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), values)


def _new_check(module: ir.Module, name: str, *parameters: ir.Type) -> tuple[ir.Function, ir.IRBuilder]:
    """Begin a function that says yes or no. It is not inlined, since an entry point has many calls of it."""
    function = ir.Function(module, ir.FunctionType(ir.IntType(1), parameters), name)
    function.linkage = "internal"
    function.attributes.add("noinline")
    return function, ir.IRBuilder(function.append_basic_block())


def _define_has_class(module: ir.Module) -> ir.Function:
    """Define has_class(object, constants, index), which says whether its class is exactly that constant."""
    function, builder = _new_check(module, "has_class", _POINTER, _POINTER, INT64)
    given, constants, index = function.args
    its_class = _call(builder, "PyObject_Type", _POINTER, given)
    _call(builder, "Py_DecRef", _VOID, its_class)
    builder.ret(builder.icmp_unsigned("==", its_class, _call(builder, "PyTuple_GetItem", _POINTER, constants, index)))
    return function


def _define_take_buffer(module: ir.Module) -> ir.Function:
    """Define take_buffer(array, buffer, format, ndim, is read-only, is contiguous), which says whether it is so."""
    function, builder = _new_check(module, "take_buffer", _POINTER, _BUFFER.as_pointer(), INT8, INT32, INT32, INT32)
    given, buffer, item_format, ndim, is_read_only, is_contiguous = function.args
    status = _call(builder, "PyObject_GetBuffer", INT32, given, buffer, INT32(_WITH_FORMAT_AND_STRIDES))
    with builder.if_then(builder.icmp_signed("!=", status, INT32(0))):
        builder.ret(cgutils.false_bit)
    format_text = _field(builder, buffer, _FORMAT)
    found_and_wanted = [
        (builder.load(format_text), item_format),
        (builder.load(builder.gep(format_text, [INT64(1)])), INT8(0)),
        (_field(builder, buffer, _NDIM), ndim),
        (_field(builder, buffer, _IS_READ_ONLY), is_read_only),
        (_call(builder, "PyBuffer_IsContiguous", INT32, buffer, INT8(ord("C"))), is_contiguous),
    ]
    fits = cgutils.true_bit
    for found, wanted in found_and_wanted:
        fits = builder.and_(fits, builder.icmp_signed("==", found, wanted))
    builder.ret(fits)
    return function


def _field(builder: ir.IRBuilder, buffer: ir.Value, index: int) -> ir.Value:
    return builder.load(builder.gep(buffer, [INT32(0), INT32(index)]))


def _count_arrays(argument: Argument) -> int:
    return sum(map(_count_arrays, argument.fields)) if isinstance(argument, Record) else isinstance(argument, Array)


class EntryPoint:
    """The writer of that function, into a new `module`."""

    def __init__(self, context: BaseContext, kernel: FunctionDescriptor, signature: Record, name: str) -> None:
        self._context = context
        self.module = context.create_module(name)
        self._has_class = _define_has_class(self.module)
        self._take_buffer = _define_take_buffer(self.module)
        function = ir.Function(self.module, ir.FunctionType(_POINTER, [_POINTER, _POINTER]), name)
        given, self._constants = function.args
        builder = self._builder = ir.IRBuilder(function.append_basic_block())
        self._mismatch = function.append_basic_block("mismatch")
        finish = function.append_basic_block("finish")
        result = builder.alloca(_POINTER)
        self._class_indices = count(_FIRST_CLASS)
        self._buffer_indices = count()

        # A buffer without an owner may be released, so all are, however many have been taken.
        array_count = INT64(_count_arrays(signature))
        self._buffers = builder.alloca(_BUFFER, array_count)
        with cgutils.for_range(builder, array_count) as loop:
            builder.store(_POINTER(None), builder.gep(self._buffers, [loop.index, INT32(_OWNER)]))

        values = self._fields(given, signature)
        builder.store(self._run(kernel, values), result)
        builder.branch(finish)

        builder.position_at_end(self._mismatch)
        _call(builder, "PyErr_Clear", _VOID)
        builder.store(self._constant(_NOT_IMPLEMENTED), result)
        builder.branch(finish)

        builder.position_at_end(finish)
        with cgutils.for_range(builder, array_count) as loop:
            _call(builder, "PyBuffer_Release", _VOID, builder.gep(self._buffers, [loop.index]))
        builder.ret(builder.load(result))

    def _require(self, condition: ir.Value) -> None:
        """Emit a test, without which the arguments are not those of this entry point."""
        onward = self._builder.append_basic_block()
        self._builder.cbranch(condition, onward, self._mismatch)
        self._builder.position_at_end(onward)

    def _require_class(self, given: ir.Value) -> None:
        self._require(self._builder.call(self._has_class, [given, self._constants, INT64(next(self._class_indices))]))

    def _constant(self, index: int) -> ir.Value:
        """Return a new reference to one of the constants."""
        constant = _call(self._builder, "PyTuple_GetItem", _POINTER, self._constants, INT64(index))
        _call(self._builder, "Py_IncRef", _VOID, constant)
        return constant

    # From Python.

    def _value(self, given: ir.Value, argument: Argument) -> ir.Value:
        if isinstance(argument, Record):
            return self._context.make_tuple(self._builder, numba_type(argument), self._fields(given, argument))
        self._require_class(given)
        return self._array(given, argument) if isinstance(argument, Array) else self._number(given, argument)

    def _fields(self, given: ir.Value, record: Record) -> list[ir.Value]:
        builder = self._builder
        self._require_class(given)
        self._require(
            builder.icmp_signed("==", _call(builder, "PyTuple_Size", INT64, given), INT64(len(record.fields)))
        )
        return [
            self._value(_call(builder, "PyTuple_GetItem", _POINTER, given, INT64(index)), field)
            for index, field in enumerate(record.fields)
        ]

    def _number(self, given: ir.Value, number: Number) -> ir.Value:
        builder = self._builder
        if number.kind is bool:
            return builder.icmp_signed("!=", _call(builder, "PyObject_IsTrue", INT32, given), INT32(0))
        if number.kind is float:
            return _call(builder, "PyFloat_AsDouble", _DOUBLE, given)
        value = _call(builder, "PyLong_AsLongLong", INT64, given)
        self._require(cgutils.is_null(builder, _call(builder, "PyErr_Occurred", _POINTER)))  # it may be too large
        return value

    def _array(self, given: ir.Value, array: Array) -> ir.Value:
        builder = self._builder
        buffer = builder.gep(self._buffers, [INT64(next(self._buffer_indices))])
        wanted = [INT8(ord(array.item_format)), *map(INT32, (array.ndim, 1 - array.is_writable, +array.is_contiguous))]
        self._require(builder.call(self._take_buffer, [given, buffer, *wanted]))

        def for_each_axis(field: int) -> list[ir.Value]:
            sizes = _field(builder, buffer, field)
            return [builder.load(builder.gep(sizes, [INT64(axis)])) for axis in range(array.ndim)]

        value = self._context.make_array(numba_type(array))(self._context, builder)
        populate_array(
            value,
            data=builder.bitcast(_field(builder, buffer, _DATA), value.data.type),
            shape=for_each_axis(_SHAPE),
            strides=for_each_axis(_STRIDES),
            itemsize=INT64(np.dtype(array.item_format).itemsize),
            meminfo=None,
        )
        return value._getvalue()

    # The call, and back to Python.

    def _run(self, kernel: FunctionDescriptor, values: list[ir.Value]) -> ir.Value:
        builder = self._builder
        callee = self._context.declare_function(self.module, kernel)
        thread = _call(builder, "PyEval_SaveThread", _POINTER)
        status, returned = self._context.call_conv.call_function(
            builder, callee, kernel.restype, kernel.argtypes, values, attrs=("noinline",)
        )
        _call(builder, "PyEval_RestoreThread", _VOID, thread)
        result = cgutils.alloca_once(builder, _POINTER)
        with builder.if_else(status.is_error) as (on_error, on_success):
            with on_error:
                exception = builder.load(status.excinfoptr)
                pickled, size = (builder.extract_value(exception, index) for index in (0, 1))
                as_bytes = _call(builder, "PyBytes_FromStringAndSize", _POINTER, pickled, builder.sext(size, INT64))
                builder.store(as_bytes, result)
            with on_success:
                builder.store(self._as_object(returned, unliteral(kernel.restype)), result)
        return builder.load(result)

    def _as_object(self, value: ir.Value, value_type: types.Type) -> ir.Value:
        builder = self._builder
        if value_type == types.none:
            return self._constant(_NONE)
        if value_type == types.boolean:
            return _call(builder, "PyBool_FromLong", _POINTER, builder.zext(value, INT64))
        if value_type == types.uint64:
            return _call(builder, "PyLong_FromUnsignedLongLong", _POINTER, value)
        if isinstance(value_type, types.Integer):
            widened = self._context.cast(builder, value, value_type, types.int64)
            return _call(builder, "PyLong_FromLongLong", _POINTER, widened)
        if value_type == types.float64:
            return _call(builder, "PyFloat_FromDouble", _POINTER, value)
        raise Unsupported(f"a result of {value_type}")
