"""Vectors of 32 symbols of a binary field, multiplied by byte shuffles.

c * s is linear in s, so it is the sum of one 16-entry look-up for each nibble of s, and a shuffle
instruction does 16 or 32 such look-ups at once. Two-byte symbols are held as a plane of low bytes and
a plane of high bytes. The scalar twin is in arithmetic.py; AGC_PORTABLE=1 forces it.
"""

import platform
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, config, types
from numba.extending import intrinsic, models, register_model

from agc.kernels.buffers import LANES
from agc.kernels.field_table import SPLIT, SPLIT_ROW
from agc.kernels.jit import PORTABLE
from agc.kernels.memory import pointer

_BYTE, _INT32, _INT64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_PLANE = ir.VectorType(_BYTE, LANES)
_TABLE = ir.VectorType(_BYTE, 16)
_AVX2, _SSSE3, _NEON = "llvm.x86.avx2.pshuf.b", "llvm.x86.ssse3.pshuf.b.128", "llvm.aarch64.neon.tbl1.v16i8"

# The order of symbols within a plane is free. This one needs no move between the halves of a register.
_PLANE_ORDER = [*range(8), *range(16, 24), *range(8, 16), *range(24, 32)]


def _shuffle_instruction() -> str | None:
    if PORTABLE or config.CPU_NAME == "generic":
        return None
    if platform.machine().lower() in ("aarch64", "arm64"):
        return _NEON
    features = config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    if "+avx2" in features and config.ENABLE_AVX:
        return _AVX2
    return _SSSE3 if "+ssse3" in features else None


SHUFFLE = _shuffle_instruction()


class _Lanes(types.Type):
    def __init__(self, planes: int) -> None:
        self.planes = planes
        super().__init__(f"Lanes{planes}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(_BYTE, LANES * lanes.planes))


def _lanes_of(array: Any) -> _Lanes:
    return _Lanes(array.dtype.bitwidth // 8)


def pick(builder: Any, first: Any, second: Any, indices: Any) -> Any:
    indices = list(indices)
    return builder.shuffle_vector(first, second, ir.VectorType(_INT32, len(indices))(indices))


def address(context: Any, builder: Any, signature: Any, arguments: Any, element: Any, index: int = 0) -> Any:
    """A pointer to the vector at `arguments[index][arguments[index + 1]]`."""
    kind = signature.args[index]
    start = pointer(context, builder, kind, arguments[index], arguments[index + 1], _INT64(LANES))
    return builder.bitcast(start, ir.VectorType(element, LANES * kind.dtype.bitwidth // element.width).as_pointer())


def _look_up(builder: Any, table: Any, nibbles: Any) -> Any:
    width = LANES if SHUFFLE == _AVX2 else 16
    vector = ir.VectorType(_BYTE, width)
    shuffle = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector] * 2), SHUFFLE)
    if width == LANES:
        return builder.call(shuffle, [pick(builder, table, table, [*range(16)] * 2), nibbles])
    halves = [pick(builder, nibbles, nibbles, range(start, start + 16)) for start in (0, 16)]
    low, high = (builder.call(shuffle, [table, half]) for half in halves)
    return pick(builder, low, high, range(LANES))


def _nibble_table(builder: Any, data: Any, row: Any, index: int) -> Any:
    start = builder.bitcast(builder.gep(data, [row]), _TABLE.as_pointer())
    table = builder.load(builder.gep(start, [_INT64(index)]), align=1)
    table.set_metadata("invariant.load", builder.module.add_metadata([]))  # lets it leave the loop
    return table


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stored = builder.load(address(context, builder, signature, arguments, _BYTE), align=1)
        if signature.return_type.planes == 1:
            return stored
        return pick(builder, stored, stored, (2 * i + plane for plane in (0, 1) for i in _PLANE_ORDER))

    return _lanes_of(array)(array, types.int64), generate


@intrinsic
def store(typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[2]
        if lanes.planes == 2:
            order = (_PLANE_ORDER.index(i) + plane for i in range(LANES) for plane in (0, LANES))
            value = pick(builder, value, value, order)
        builder.store(value, address(context, builder, signature, arguments, _BYTE), align=1)

    return types.void(array, types.int64, lanes), generate


@intrinsic
def add_product(typing: Any, table: Any, total: Any, scalar: Any, lanes: Any) -> Any:
    """total + scalar * lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        sums, factor, symbols = arguments[1:]
        if lanes.planes == 1:
            rows = [builder.mul(factor, _INT64(LANES))]
        else:
            halves = (builder.and_(factor, _INT64(255)), builder.add(builder.lshr(factor, _INT64(8)), _INT64(256)))
            rows = [builder.add(builder.mul(half, _INT64(SPLIT_ROW)), _INT64(SPLIT)) for half in halves]
        spans = [range(plane * LANES, (plane + 1) * LANES) for plane in range(lanes.planes)]
        nibbles = []
        for span in spans:
            plane = pick(builder, symbols, symbols, span)
            nibbles += [builder.and_(plane, _PLANE([15] * LANES)), builder.lshr(plane, _PLANE([4] * LANES))]
        planes = []
        for out, span in enumerate(spans):
            plane = pick(builder, sums, sums, span)
            for place, nibble in enumerate(nibbles):
                first, *others = (_nibble_table(builder, data, row, place * lanes.planes + out) for row in rows)
                products = builder.xor(first, others[0]) if others else first
                plane = builder.xor(plane, _look_up(builder, products, nibble))
            planes.append(plane)
        return pick(builder, planes[0], planes[-1], range(LANES * lanes.planes))

    return total(table, total, types.int64, lanes), generate


@intrinsic
def zero_bits(typing: Any, array: Any, offset: Any) -> Any:
    """An integer whose bit i says that array[offset + i] is 0. It works on any processor and field."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        symbol = ir.IntType(array.dtype.bitwidth)
        symbols = builder.load(address(context, builder, signature, arguments, symbol), align=1)
        is_zero = builder.icmp_unsigned("==", symbols, symbols.type(None))
        return builder.zext(builder.bitcast(is_zero, _INT32), _INT64)

    return types.int64(array, types.int64), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate
