"""The instructions behind the intrinsics of kernels/byte_maps.py."""

from __future__ import annotations

from typing import TYPE_CHECKING

from llvmlite import ir
from numba.core import cgutils, types

from agc.kernels.buffers import LANES
from agc.kernels.byte_maps import AES_MODULUS, EXCHANGES, MAP_SIZE, STRIP
from agc.kernels.compiler.intrinsics import INT8, INT32, INT64, Arguments, ArrayArgument, Definition, pick
from agc.kernels.compiler.lanes import LanesType, look_up, split_nibbles
from agc.kernels.field_table import NIBBLE_VALUES
from agc.kernels.jit import uses_twins
from agc.kernels.lanes import HAS_AFFINE
from agc.kernels.memory import BLOCK
from agc.kernels.processor import AVX2, SHUFFLE

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature

_STRIP_TYPE = LanesType(planes=STRIP // LANES)
_STRIP = ir.VectorType(INT8, STRIP)
# In bytes. A register transposes a square of side BLOCK in each BLOCK of its bytes.
_REGISTER = STRIP if HAS_AFFINE else LANES if SHUFFLE == AVX2 else BLOCK


def _repeated(builder: ir.IRBuilder, vector: ir.Value, indices: range) -> ir.Value:
    """Return these elements, again and again until they fill a strip."""
    return pick(builder, vector, vector, list(indices) * (STRIP // len(indices)))


def _joined(builder: ir.IRBuilder, vectors: list[ir.Value]) -> ir.Value:
    """Join the vectors end to end. Their number is a power of 2."""
    while len(vectors) > 1:
        pairs = zip(vectors[::2], vectors[1::2])
        vectors = [pick(builder, first, second, range(2 * first.type.count)) for first, second in pairs]
    return vectors[0]


def define_load_strip(typing: Context, array_type: types.Array, offset: types.Integer) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        array, offset = arguments
        return ArrayArgument(context, builder, array_type, array).load(offset, INT8, STRIP)

    return _STRIP_TYPE(array_type, types.int64), generate


def define_store_strip(typing: Context, array_type: types.Array, offset: types.Integer, strip: LanesType) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        array, offset, strip = arguments
        ArrayArgument(context, builder, array_type, array).store(offset, strip)

    return types.void(array_type, types.int64, strip), generate


def define_prefetch_strip(typing: Context, array_type: types.Array, offset: types.Integer) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        array, offset = arguments
        address = builder.gep(context.make_array(array_type)(context, builder, array).data, [offset])
        function_type = ir.FunctionType(ir.VoidType(), [address.type, INT32, INT32, INT32])
        prefetch = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        for_reading, to_second_level, as_data = INT32(0), INT32(2), INT32(1)
        builder.call(prefetch, [address, for_reading, to_second_level, as_data])

    return types.void(array_type, types.int64), generate


def define_add_strips(typing: Context, left: LanesType, right: LanesType) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        return builder.xor(*arguments)

    return _STRIP_TYPE(left, right), generate


def define_strip_of(typing: Context, byte: types.Integer) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        (byte,) = arguments
        in_front = builder.insert_element(_STRIP(None), builder.trunc(byte, INT8), INT64(0))
        return _repeated(builder, in_front, range(1))

    return _STRIP_TYPE(types.int64), generate


def _image_by_affine(builder: ir.IRBuilder, matrix: ir.Value, strip: ir.Value) -> ir.Value:
    function_type = ir.FunctionType(_STRIP, [_STRIP, _STRIP, INT8])
    affine = cgutils.get_or_insert_function(builder.module, function_type, "llvm.x86.vgf2p8affineqb.512")
    return builder.call(affine, [strip, _repeated(builder, matrix, range(MAP_SIZE)), INT8(0)])


def _image_by_shuffles(builder: ir.IRBuilder, of_low: ir.Value, of_high: ir.Value, strip: ir.Value) -> ir.Value:
    nibbles = split_nibbles(builder, strip)
    planes = [
        builder.xor(look_up(builder, of_low, low), look_up(builder, of_high, high))
        for low, high in zip(nibbles[::2], nibbles[1::2])
    ]
    return _joined(builder, planes)


def _images_of_bits(builder: ir.IRBuilder, byte_map: ir.Value) -> ir.Value:
    """Undo `maps_of`, since a process that turns to the twins keeps the maps that it has made."""
    if HAS_AFFINE:
        matrix = builder.bswap(builder.bitcast(byte_map, INT64))
        for mask, distance in EXCHANGES:
            differences = builder.and_(builder.xor(matrix, builder.lshr(matrix, INT64(distance))), INT64(mask))
            matrix = builder.xor(matrix, builder.or_(differences, builder.shl(differences, INT64(distance))))
        return builder.bitcast(matrix, byte_map.type)
    if SHUFFLE:
        return pick(builder, byte_map, byte_map, [half + (1 << bit) for half in (0, NIBBLE_VALUES) for bit in range(4)])
    return byte_map


def _image_by_bits(builder: ir.IRBuilder, images: ir.Value, strip: ir.Value) -> ir.Value:
    total = _STRIP(None)
    for bit in range(8):
        is_set = builder.icmp_unsigned("!=", builder.and_(strip, _STRIP([1 << bit] * STRIP)), _STRIP(None))
        image = _repeated(builder, images, range(bit, bit + 1))
        total = builder.xor(total, builder.and_(builder.sext(is_set, _STRIP), image))
    return total


def define_add_image(
    typing: Context, total: LanesType, maps_type: types.Array, number: types.Integer, strip: LanesType
) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        total, maps_value, number, strip = arguments
        maps = ArrayArgument(context, builder, maps_type, maps_value)
        start = builder.mul(number, INT64(MAP_SIZE))
        if uses_twins():
            image = _image_by_bits(builder, _images_of_bits(builder, maps.load(start, INT8, MAP_SIZE)), strip)
        elif HAS_AFFINE:
            image = _image_by_affine(builder, maps.load(start, INT8, MAP_SIZE), strip)
        else:
            of_low = maps.load(start, INT8, NIBBLE_VALUES)
            of_high = maps.load(builder.add(start, INT64(NIBBLE_VALUES)), INT8, NIBBLE_VALUES)
            image = _image_by_shuffles(builder, of_low, of_high, strip)
        return builder.xor(total, image)

    return _STRIP_TYPE(total, maps_type, types.int64, strip), generate


def _where_top_bit(builder: ir.IRBuilder, tested: ir.Value, strip: ir.Value) -> ir.Value:
    """Return the strip, with 0 wherever the tested byte is below 128."""
    return builder.and_(strip, builder.ashr(tested, _STRIP([7] * STRIP)))


def _product_by_bits(builder: ir.IRBuilder, left: ir.Value, right: ir.Value) -> ir.Value:
    """Sum x^i left over the bits i of the right factor, which come to the top from the highest down."""
    multiples = [left]
    for _ in range(7):
        overflow = _where_top_bit(builder, multiples[-1], _STRIP([AES_MODULUS & 0xFF] * STRIP))
        multiples.append(builder.xor(builder.add(multiples[-1], multiples[-1]), overflow))
    total = _STRIP(None)
    for multiple in reversed(multiples):
        total = builder.xor(total, _where_top_bit(builder, right, multiple))
        right = builder.add(right, right)
    return total


def define_aes_product(typing: Context, left: LanesType, right: LanesType) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        if uses_twins() or not HAS_AFFINE:
            return _product_by_bits(builder, *arguments)
        function_type = ir.FunctionType(_STRIP, [_STRIP, _STRIP])
        multiply = cgutils.get_or_insert_function(builder.module, function_type, "llvm.x86.vgf2p8mulb.512")
        return builder.call(multiply, arguments)

    return _STRIP_TYPE(left, right), generate


def define_aes_inverse(typing: Context, strip: LanesType) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        (strip,) = arguments
        if uses_twins() or not HAS_AFFINE:
            power = strip
            for _ in range(6):  # up to the 127th, whose square is the inverse
                power = _product_by_bits(builder, strip, _product_by_bits(builder, power, power))
            return _product_by_bits(builder, power, power)
        identity = _STRIP([0x80 >> byte % 8 for byte in range(STRIP)])
        function_type = ir.FunctionType(_STRIP, [_STRIP, _STRIP, INT8])
        invert = cgutils.get_or_insert_function(builder.module, function_type, "llvm.x86.vgf2p8affineinvqb.512")
        return builder.call(invert, [strip, identity, INT8(0)])

    return _STRIP_TYPE(strip), generate


def define_choose(typing: Context, bits: types.Integer, if_set: LanesType, if_clear: LanesType) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        bits, if_set, if_clear = arguments
        return builder.select(builder.bitcast(bits, ir.VectorType(ir.IntType(1), STRIP)), if_set, if_clear)

    return _STRIP_TYPE(types.int64, if_set, if_clear), generate


def define_zeros_in(typing: Context, strip: LanesType) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        (strip,) = arguments
        return builder.bitcast(builder.icmp_unsigned("==", strip, _STRIP(None)), INT64)

    return types.int64(strip), generate


def _transposed(builder: ir.IRBuilder, registers: list[ir.Value]) -> list[ir.Value]:
    """Transpose each of the squares that lie side by side in BLOCK registers, as memory.py does it."""
    half = BLOCK // 2
    orders = []
    for first in (0, half):
        columns = [square + first + column for square in range(0, _REGISTER, BLOCK) for column in range(half)]
        orders.append([index for column in columns for index in (column, _REGISTER + column)])
    for _ in range(BLOCK.bit_length() - 1):
        pairs = zip(registers[:half], registers[half:])
        registers = [pick(builder, upper, lower, order) for upper, lower in pairs for order in orders]
    return registers


def _define_transposing(strips_type: types.Array, rows_type: types.Array, is_to_strips: bool) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        strips_value, at, rows_value, start, stride = arguments
        strips = ArrayArgument(context, builder, strips_type, strips_value)
        rows = ArrayArgument(context, builder, rows_type, rows_value)
        with cgutils.for_range_slice(builder, INT64(0), INT64(STRIP), INT64(_REGISTER)) as (top, _):
            in_strips = [builder.add(builder.add(at, top), INT64(column * STRIP)) for column in range(BLOCK)]
            corner = builder.add(start, builder.mul(top, stride))
            in_rows = [builder.add(corner, builder.mul(INT64(row), stride)) for row in range(_REGISTER)]
            if is_to_strips:
                pieces = [rows.load(offset, INT8, BLOCK) for offset in in_rows]
                registers = [_joined(builder, pieces[row::BLOCK]) for row in range(BLOCK)]
                for offset, register in zip(in_strips, _transposed(builder, registers)):
                    strips.store(offset, register)
            else:
                registers = _transposed(builder, [strips.load(offset, INT8, _REGISTER) for offset in in_strips])
                for row, offset in enumerate(in_rows):
                    register = registers[row % BLOCK]
                    square = row - row % BLOCK
                    rows.store(offset, pick(builder, register, register, range(square, square + BLOCK)))

    return types.void(strips_type, types.int64, rows_type, types.int64, types.int64), generate


def define_rows_to_strips(
    typing: Context,
    strips: types.Array,
    at: types.Integer,
    rows: types.Array,
    start: types.Integer,
    stride: types.Integer,
) -> Definition:
    return _define_transposing(strips, rows, is_to_strips=True)


def define_strips_to_rows(
    typing: Context,
    strips: types.Array,
    at: types.Integer,
    rows: types.Array,
    start: types.Integer,
    stride: types.Integer,
) -> Definition:
    return _define_transposing(strips, rows, is_to_strips=False)
