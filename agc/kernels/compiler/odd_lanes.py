"""The routines of kernels/odd_lanes.py as LLVM instructions, and the intrinsic by which a kernel calls one.

Each method is a class. Making one emits what is done once for a run, and its `total` what is done for each vector.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import TYPE_CHECKING

from llvmlite import binding, ir
from numba.core import cgutils, types

from agc.kernels import field_table
from agc.kernels.buffers import LANES
from agc.kernels.compiler.intrinsics import INT8, INT16, INT32, INT64, Arguments, ArrayArgument, Definition, pick
from agc.kernels.compiler.lanes import look_up
from agc.kernels.field_table import BYTE_VALUES, DIGIT_PART, NIBBLE_VALUES, SHUFFLE_PART
from agc.kernels.odd_lanes import ADDRESSES, LARGE_PRIMES, Pieces
from agc.kernels.processor import AVX2, FEATURES, SHUFFLE

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature

_RUN = INT16.as_pointer()
_ROUTINE = ir.FunctionType(ir.VoidType(), [_RUN, _RUN, _RUN, INT64, _RUN, INT64])  # table, out, base, c, source, count
_SYMBOLS = ir.VectorType(INT16, LANES)
_WIDE = ir.VectorType(INT32, LANES)
_PLANE = ir.VectorType(INT8, LANES)
_PLANE_IN_PAIRS = ir.VectorType(INT16, LANES // 2)
_LOOK_UP = ir.VectorType(INT8, NIBBLE_VALUES)
_BITS = INT16.width
_WITHOUT_AVX512 = ["-avx512f"] if "+avx512f" in FEATURES else []  # which turns off all that build on it

# The order in which AVX2 packs two registers of symbols into one of bytes. It is its own inverse.
_PACKED_ORDER = [*range(8), *range(16, 24), *range(8, 16), *range(24, 32)]


def _routine_of(builder: ir.IRBuilder, table: ArrayArgument) -> ir.Value:
    """Return a pointer to the field's routine, which is null if that is not loaded."""
    module = builder.module
    addresses = module.globals.get(ADDRESSES) or ir.GlobalVariable(module, _ROUTINE.as_pointer(), ADDRESSES)
    number = builder.zext(builder.load(table.pointer(INT64(field_table.ROUTINE_NUMBER), INT64(1))), INT64)
    return builder.load(builder.gep(addresses, [number]))


def define_combine_odd(
    typing: Context,
    table_type: types.Array,
    out_type: types.Array,
    at: types.Integer,
    base_type: types.Array,
    base_at: types.Integer,
    scalar: types.Integer,
    source_type: types.Array,
    start: types.Integer,
    count: types.Integer,
) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        table, out, at, base, base_at, scalar, source, start, count = arguments
        table = ArrayArgument(context, builder, table_type, table)
        routine = _routine_of(builder, table)
        is_loaded = cgutils.is_not_null(builder, routine)
        with builder.if_then(builder.and_(is_loaded, builder.icmp_signed(">", count, INT64(0))), likely=True):
            length = builder.and_(builder.add(count, INT64(LANES - 1)), INT64(-LANES))
            out = ArrayArgument(context, builder, out_type, out).pointer(at, length)
            base = ArrayArgument(context, builder, base_type, base).pointer(base_at, length)
            source = ArrayArgument(context, builder, source_type, source).pointer(start, length)
            builder.call(routine, [table.pointer(INT64(0), INT64(1)), out, base, scalar, source, length])
        return is_loaded

    index = types.int64
    return types.boolean(table_type, out_type, index, base_type, index, index, source_type, index, index), generate


def machine_code(number: int, name: str) -> bytes:
    """Return an object file with the routine of this number, under this name."""
    module = ir.Module()
    routine = ir.Function(module, _ROUTINE, name)
    builder = ir.IRBuilder(routine.append_basic_block())
    table, out, base, scalar, source, count = routine.args
    method = _method(number, builder, table, scalar)
    with cgutils.for_range_slice(builder, INT64(0), count, INT64(LANES)) as (done, _):
        total = method.total(_load(builder, base, done, _SYMBOLS), _load(builder, source, done, _SYMBOLS))
        builder.store(total, builder.bitcast(builder.gep(out, [done]), _SYMBOLS.as_pointer()), align=1)
    builder.ret_void()

    # The instructions are already as they should be, so LLVM's optimiser is not run.
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    features = sorted(FEATURES) if method.gains_from_avx512 else [*sorted(FEATURES), *_WITHOUT_AVX512]
    machine = target.create_target_machine(features=",".join(features), jit=True)
    return bytes(machine.emit_object(binding.parse_assembly(str(module))))


def _load(builder: ir.IRBuilder, array: ir.Value, offset: ir.Value, loaded: ir.Type) -> ir.Value:
    return builder.load(builder.bitcast(builder.gep(array, [offset]), loaded.as_pointer()), align=1)


def _like(vector: ir.Value, number: int) -> ir.Value:
    """Return a constant of the vector's type, with the number in every lane."""
    return vector.type([number] * vector.type.count)


class _Method:
    """The work that the methods share: reading the field's table, and integer arithmetic on vectors."""

    gains_from_avx512 = True

    def __init__(self, builder: ir.IRBuilder, table: ir.Value) -> None:
        self.builder = builder
        self.table = table

    def total(self, base: ir.Value, source: ir.Value) -> ir.Value:
        """Return base + c * source, on vectors of LANES symbols."""
        raise NotImplementedError

    def entry(self, start: int, offset: ir.Value | None = None, loaded: ir.Type = INT16) -> ir.Value:
        """Return table[start + offset], or the vector that begins there."""
        index = INT64(start) if offset is None else self.builder.add(offset, INT64(start))
        return _load(self.builder, self.table, index, loaded)

    def factor_rows(self, scalar: ir.Value, pieces: Pieces, part_size: int) -> list[ir.Value]:
        """Return for each piece i, where the row of c R^i starts, counted from FACTORS."""
        builder = self.builder
        factors = [self.least(scalar, INT64(pieces.field_size - 1))]  # what is no symbol has no row
        while len(factors) < pieces.number:
            factors.append(builder.zext(self.entry(field_table.TIMES_RADIX, factors[-1]), INT64))
        return [builder.mul(factor, INT64(pieces.number * part_size)) for factor in factors]

    def broadcast(self, number: ir.Value) -> ir.Value:
        in_first_lane = self.builder.insert_element(_SYMBOLS(None), number, INT32(0))
        return pick(self.builder, in_first_lane, in_first_lane, [0] * LANES)

    def least(self, first: ir.Value, second: ir.Value) -> ir.Value:
        return self.builder.select(self.builder.icmp_unsigned("<", first, second), first, second)

    def high_half(self, left: ir.Value, right: ir.Value) -> ir.Value:
        """Return the high halves of the products of 16-bit integers. Processors have one instruction for it."""
        builder = self.builder
        product = builder.mul(builder.zext(left, _WIDE), builder.zext(right, _WIDE))
        return builder.trunc(builder.lshr(product, _like(product, _BITS)), _SYMBOLS)

    def quotient(self, values: ir.Value, divisor: int, bound: int) -> ir.Value:
        """Return values // divisor, for values below `bound`, as a product with 1 / divisor rounded up."""
        for shift in range(divisor.bit_length()):
            one = 1 << _BITS + shift
            fraction = one // divisor + 1
            if (fraction * divisor - one) * bound <= one:  # the rounding adds less than 1 / divisor
                return self.builder.lshr(self.high_half(values, _like(values, fraction)), _like(values, shift))
        return self.builder.udiv(values, _like(values, divisor))  # LLVM's way takes three more instructions

    def divide(self, values: ir.Value, divisor: int, bound: int) -> tuple[ir.Value, ir.Value]:
        """Return the quotient and the remainder, for values below `bound`."""
        quotient = self.quotient(values, divisor, bound)
        return quotient, self.builder.sub(values, self.builder.mul(quotient, _like(values, divisor)))

    def joined(self, digits: list[ir.Value], radix: int) -> ir.Value:
        """Return the sum of digits[i] radix^i."""
        value = digits[-1]
        for digit in reversed(digits[:-1]):
            value = self.builder.add(self.builder.mul(value, _like(value, radix)), digit)
        return value


class _ByShuffles(_Method):
    """A plane holds one piece of every symbol, in a byte each."""

    def __init__(self, builder: ir.IRBuilder, table: ir.Value, scalar: ir.Value, pieces: Pieces) -> None:
        super().__init__(builder, table)
        self.pieces = pieces
        # With few pieces, moving between its wide registers and the planes costs more than they save.
        self.gains_from_avx512 = pieces.number > 2
        self.terms = pieces.number + 1  # of each sum
        self.parts = [  # [piece of the source][piece of the total]
            [self.entry(field_table.FACTORS + i * SHUFFLE_PART, row, _LOOK_UP) for i in range(pieces.number)]
            for row in self.factor_rows(scalar, pieces, SHUFFLE_PART)
        ]

    def total(self, base: ir.Value, source: ir.Value) -> ir.Value:
        builder = self.builder
        sums = self._split(base)
        if self.pieces.are_pairs:
            sums = [self._mapped(plane, map(self.pieces.for_adding, range(NIBBLE_VALUES))) for plane in sums]
        for parts, plane in zip(self.parts, self._split(source)):
            sums = [builder.add(total, look_up(builder, part, plane)) for total, part in zip(sums, parts)]
        return self._join(sums)

    def _mapped(self, plane: ir.Value, images: Iterable[int]) -> ir.Value:
        return look_up(self.builder, _LOOK_UP([image % BYTE_VALUES for image in images]), plane)

    def _as_plane(self, values: ir.Value) -> ir.Value:
        """Return values below 256 as a plane of bytes."""
        builder = self.builder
        if SHUFFLE != AVX2:
            return builder.trunc(values, _PLANE)
        halves = [pick(builder, values, values, range(start, start + LANES // 2)) for start in (0, LANES // 2)]
        packing = ir.FunctionType(_PLANE, [_PLANE_IN_PAIRS, _PLANE_IN_PAIRS])
        return builder.call(cgutils.get_or_insert_function(builder.module, packing, "llvm.x86.avx2.packuswb"), halves)

    def _as_symbols(self, plane: ir.Value) -> ir.Value:
        """Return the inverse of `_as_plane`."""
        order = _PACKED_ORDER if SHUFFLE == AVX2 else range(LANES)
        each_with_a_zero = [index for place in order for index in (place, LANES + place)]
        return self.builder.bitcast(pick(self.builder, plane, _PLANE(None), each_with_a_zero), _SYMBOLS)

    def _split(self, values: ir.Value) -> list[ir.Value]:
        """Return a plane for each piece."""
        radix = self.pieces.radix
        bound = self.pieces.field_size
        planes = []
        while bound > radix**2:
            values, remainder = self.divide(values, radix, bound)
            planes.append(self._as_plane(remainder))
            bound //= radix
        # The last two pieces fit a byte together, so they are parted as planes, in fewer instructions.
        rest = self._as_plane(values)
        if bound <= radix:
            return [*planes, rest]
        top = self._as_plane(self.quotient(values, radix, bound))
        top_times_radix = self._mapped(top, (radix * piece for piece in range(NIBBLE_VALUES)))
        return [*planes, self.builder.sub(rest, top_times_radix), top]

    def _join(self, sums: list[ir.Value]) -> ir.Value:
        """Reduce the sums to pieces, and make symbols of them. As many pieces as fit are first joined in a byte."""
        radix = self.pieces.radix
        in_a_byte = len(sums) if self.pieces.field_size <= BYTE_VALUES else 3 if radix**3 <= BYTE_VALUES else 2
        reduced = self._reduced_pair if self.pieces.are_pairs else self._reduced_digit
        groups = []
        for start in range(0, len(sums), in_a_byte):
            weighted = [reduced(plane, radix**place) for place, plane in enumerate(sums[start : start + in_a_byte])]
            groups.append(self._as_symbols(reduce(self.builder.add, weighted)))
        return self.joined(groups, radix**in_a_byte)

    def _reduced_digit(self, sums: ir.Value, weight: int) -> ir.Value:
        """Return weight (sums mod p)."""
        prime = self.pieces.prime
        bound = self.terms * (prime - 1) + 1  # of the sums
        while bound > NIBBLE_VALUES:
            bound = -(-bound // (2 * prime)) * prime  # the least multiple of p that is at least half of it
            # Where the difference is negative it wraps round, and so is the larger.
            sums = self.least(self.builder.sub(sums, _like(sums, bound)), sums)
        if bound == prime and weight == 1:
            return sums
        return self._mapped(sums, (total % prime * weight for total in range(NIBBLE_VALUES)))

    def _reduced_pair(self, sums: ir.Value, weight: int) -> ir.Value:
        """Return the weight times the piece whose digits are the two nibbles mod p. Its at most 6 terms fit them."""
        builder = self.builder
        prime = self.pieces.prime
        pairs = builder.bitcast(sums, _PLANE_IN_PAIRS)
        nibbles = [sums, builder.bitcast(builder.lshr(pairs, _like(pairs, 4)), _PLANE)]
        # The shuffle of AVX2 ignores the high nibble of an index as long as that is below 8.
        if SHUFFLE != AVX2 or self.terms * (prime - 1) >= 8:
            nibbles = [builder.and_(plane, _like(plane, 0x0F)) for plane in nibbles]
        low, high = (
            self._mapped(plane, (total % prime * weight * place_value for total in range(NIBBLE_VALUES)))
            for plane, place_value in zip(nibbles, (1, prime))
        )
        return builder.add(low, high)


class _ByDigits(_Method):
    def __init__(self, builder: ir.IRBuilder, table: ir.Value, scalar: ir.Value, pieces: Pieces) -> None:
        super().__init__(builder, table)
        self.pieces = pieces
        rows = self.factor_rows(scalar, pieces, DIGIT_PART)
        self.factors = []  # [digit of the total][digit of the source]
        self.lifts = []  # [digit of the total] = the multiple of p that keeps it from going below 0
        for digit in range(pieces.number):
            part = field_table.FACTORS + digit * DIGIT_PART
            self.factors.append([self.broadcast(self.entry(part, row)) for row in rows])
            self.lifts.append(self.broadcast(reduce(builder.add, [self.entry(part + 1, row) for row in rows])))

    def total(self, base: ir.Value, source: ir.Value) -> ir.Value:
        builder = self.builder
        prime = self.pieces.prime
        bound = prime + self.pieces.number * prime * (prime // 2)  # of a sum. It fits 16 bits even for p = 251.
        source_digits = self._split(source)
        digits = []
        for base_digit, factors, lift in zip(self._split(base), self.factors, self.lifts):
            total = reduce(builder.add, map(builder.mul, factors, source_digits), builder.add(base_digit, lift))
            _, digit = self.divide(total, prime, bound)
            digits.append(digit)
        return self.joined(digits, prime)

    def _split(self, values: ir.Value) -> list[ir.Value]:
        prime = self.pieces.prime
        digits = []
        for digits_left in range(self.pieces.number, 1, -1):
            values, digit = self.divide(values, prime, prime**digits_left)
            digits.append(digit)
        return [*digits, values]


class _ByMontgomery(_Method):
    """Montgomery's method. With f = -c 2^16 mod p, let m be such that m p and f s agree in their low 16 bits.

    Then (f s - m p) / 2^16 is the difference of their high halves, and it is -c s mod p.
    """

    def __init__(self, builder: ir.IRBuilder, table: ir.Value, scalar: ir.Value) -> None:
        super().__init__(builder, table)
        prime = self.entry(field_table.CHARACTERISTIC)
        wide_prime = builder.zext(prime, INT32)
        shifted = builder.shl(builder.sub(wide_prime, builder.trunc(scalar, INT32)), INT32(_BITS))
        factor = builder.trunc(builder.urem(shifted, wide_prime), INT16)
        self.prime = self.broadcast(prime)
        self.factor = self.broadcast(factor)
        self.factor_over_prime = self.broadcast(builder.mul(factor, self.entry(field_table.INVERSE_OF_PRIME)))

    def total(self, base: ir.Value, source: ir.Value) -> ir.Value:
        multiplier = self.builder.mul(source, self.factor_over_prime)
        negated = self._difference(self.high_half(source, self.factor), self.high_half(multiplier, self.prime))
        return self._difference(base, negated)

    def _difference(self, left: ir.Value, right: ir.Value) -> ir.Value:
        """Return (left - right) mod p."""
        builder = self.builder
        borrowed = builder.select(builder.icmp_unsigned("<", left, right), self.prime, _SYMBOLS(None))
        return builder.add(builder.sub(left, right), borrowed)


def _method(number: int, builder: ir.IRBuilder, table: ir.Value, scalar: ir.Value) -> _Method:
    if number == LARGE_PRIMES:
        return _ByMontgomery(builder, table, scalar)
    pieces = Pieces.of_routine(number)
    return (_ByShuffles if pieces.are_shuffled else _ByDigits)(builder, table, scalar, pieces)
