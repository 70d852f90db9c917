"""Vectors of 32 symbols of GF(p) or GF(p^2): out = base + c * source, without a division.

Shuffles do not serve here, since these fields do not add by xor. The scalar twin is in arithmetic.py.
"""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.types.containers import UniTuple
from numba.extending import intrinsic

from agc.kernels.buffers import LANES
from agc.kernels.lanes import address, pick

_SYMBOL = ir.IntType(16)
_NARROW, _WIDE = ir.VectorType(_SYMBOL, LANES), ir.VectorType(ir.IntType(32), LANES)


class _Vectors:
    """Builds arithmetic on vectors of 16-bit integers, from the three arrays and the constants of a call."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self._builder = builder
        self._target, *inputs = (address(context, builder, signature, arguments, _SYMBOL, i) for i in (0, 2, 4))
        self.base, self.source = (builder.load(pointer, align=1) for pointer in inputs)
        numbers = (
            builder.trunc(builder.extract_value(arguments[6], i), _SYMBOL) for i in range(len(signature.args[6]))
        )
        singles = (builder.insert_element(_NARROW(None), number, _WIDE.element(0)) for number in numbers)
        self.constants = [pick(builder, single, single, [0] * LANES) for single in singles]

    def high_half(self, left: Any, right: Any) -> Any:
        builder = self._builder
        product = builder.mul(builder.zext(left, _WIDE), builder.zext(right, _WIDE))
        return builder.trunc(builder.lshr(product, _WIDE([16] * LANES)), _NARROW)

    def less_if_possible(self, value: Any, modulus: Any) -> Any:
        less = self._builder.sub(value, modulus)
        return self._builder.select(self._builder.icmp_unsigned("<", less, value), less, value)

    def store(self, value: Any) -> None:
        self._builder.store(value, self._target, align=1)


def _signature(out: Any, base: Any, source: Any, count: int) -> Any:
    index = types.int64
    return types.void(out, index, base, index, source, index, UniTuple(index, count))


@intrinsic
def combine_prime(
    typing: Any, out: Any, at: Any, base: Any, base_at: Any, source: Any, start: Any, constants: Any
) -> Any:
    """Shoup's method. The constants are p, c and c 2^16 // p."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = _Vectors(context, builder, signature, arguments)
        prime, factor, scaled = vectors.constants
        narrow = (vectors.base, vectors.source, prime, factor, vectors.high_half(vectors.source, scaled))
        sums, symbols, modulus, factor, quotient = (builder.zext(vector, _WIDE) for vector in narrow)
        total = builder.add(
            sums, builder.sub(builder.mul(symbols, factor), builder.mul(quotient, modulus))
        )  # below 3 p
        vectors.store(
            builder.trunc(vectors.less_if_possible(vectors.less_if_possible(total, modulus), modulus), _NARROW)
        )

    return _signature(out, base, source, 3), generate


@intrinsic
def combine_quadratic(
    typing: Any, out: Any, at: Any, base: Any, base_at: Any, source: Any, start: Any, constants: Any
) -> Any:
    """Digit by digit. The constants are p, 2^16 // p, the two digits of c, and the two of c a.

    p is at most 181, so that p + 2 (p - 1)^2 fits 16 bits.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = _Vectors(context, builder, signature, arguments)
        prime, reciprocal, *matrix = vectors.constants

        def digits(value: Any) -> tuple[Any, Any]:
            high = vectors.high_half(value, reciprocal)  # right, or one too low
            low = builder.sub(value, builder.mul(high, prime))
            carry = builder.zext(builder.icmp_unsigned(">=", low, prime), _NARROW)
            return vectors.less_if_possible(low, prime), builder.add(high, carry)

        low, high = digits(vectors.source)
        products = (builder.add(builder.mul(low, matrix[i]), builder.mul(high, matrix[2 + i])) for i in (0, 1))
        sums = [digits(builder.add(digit, product))[0] for digit, product in zip(digits(vectors.base), products)]
        vectors.store(builder.add(sums[0], builder.mul(sums[1], prime)))

    return _signature(out, base, source, 6), generate
