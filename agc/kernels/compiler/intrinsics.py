"""How an intrinsic is built, and the parts that all of ours share.

An intrinsic is a function that kernels call, whose body is LLVM instructions that we emit ourselves. It says what
Python cannot, such as "load 32 symbols into a register". Each is written in three parts:

    def define_twice(typing: Context, number_type: types.Integer) -> Definition:                    # 1
        def generate(context, builder, signature, arguments):                                       # 2
            (number,) = arguments
            return builder.add(number, number)

        return types.int64(types.int64), generate

    @intrinsic
    def twice(number: int) -> int:                                                                  # 3
        raise NotImplementedError

1. The definition runs while numba works out the types in a kernel. It is given the type of each argument, not its
   value. It returns the signature, written result(arguments), and the generator. It returns None to refuse the types.
2. The generator runs while numba emits the kernel's code, once for each call in the source. `arguments` are LLVM
   values, already converted to the types in the signature. A call such as `builder.add` computes nothing: it appends
   an instruction, and returns a handle to the future result. So a Python `if` here is settled when compiling, and a
   Python loop is unrolled. The generator returns the handle of the intrinsic's result, if there is one.
3. The declaration is what kernels import, and what readers and mypy see. Its body never runs. It stands one level up,
   in the file of the same name, so that a run that compiles nothing need not import numba.

Calling an LLVM type makes a constant of it: INT64(8), or a vector from a list, or all zeros from None.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from llvmlite import ir
from numba.core import cgutils, config, types

from agc.kernels.buffers import LANES

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Signature

Arguments: TypeAlias = "Sequence[ir.Value]"
Generator: TypeAlias = "Callable[[BaseContext, ir.IRBuilder, Signature, Arguments], ir.Value | None]"
Definition: TypeAlias = "tuple[Signature, Generator]"

INT8 = ir.IntType(8)
INT16 = ir.IntType(16)
INT32 = ir.IntType(32)
INT64 = ir.IntType(64)

# The name of a mark on a module. Such a function is optimised by itself, before the kernel that it is part of.
NEEDS_TWO_RUNS = "agc.needs_two_runs"


def item_type(array_type: types.Array) -> ir.IntType:
    """Return the LLVM type of the items of an array of integers."""
    return ir.IntType(array_type.dtype.bitwidth)  # type: ignore[attr-defined]  # numba's stubs leave it out


def item_size(array_type: types.Array) -> int:
    """Return the size of an item in bytes."""
    return item_type(array_type).width // 8


class ArrayArgument:
    """A contiguous array of integers that was passed to an intrinsic. Offsets count items as if it had one axis."""

    def __init__(self, context: BaseContext, builder: ir.IRBuilder, array_type: types.Array, array: ir.Value) -> None:
        if array_type.layout != "C":
            raise TypeError(f"kernels need contiguous arrays, not {array_type}")
        self._context = context
        self._builder = builder
        self._item_bits = item_type(array_type).width
        self._array = context.make_array(array_type)(context, builder, array)

    def row_length(self) -> ir.Value:
        """Return shape[1]."""
        return self._builder.extract_value(self._array.shape, 1)

    def pointer(self, offset: ir.Value, count: ir.Value) -> ir.Value:
        """Point to `count` items from `offset` on. With NUMBA_BOUNDSCHECK, a range outside them raises IndexError."""
        builder = self._builder
        if config.BOUNDSCHECK:
            with builder.if_then(builder.icmp_signed("!=", count, INT64(0))):
                last = builder.sub(count, INT64(1))
                for index in (offset, last, builder.add(offset, last)):
                    cgutils.do_boundscheck(self._context, builder, index, self._array.nitems)
        return builder.gep(self._array.data, [offset])

    def load(self, offset: ir.Value, element: ir.IntType, count: int = LANES) -> ir.Value:
        """Load `count` items from `offset` on, as one vector whose elements may be narrower than the items."""
        vector = ir.VectorType(element, count * self._item_bits // element.width)
        address = self._builder.bitcast(self.pointer(offset, INT64(count)), vector.as_pointer())
        return self._builder.load(address, align=1)

    def store(self, offset: ir.Value, vector: ir.Value) -> None:
        """Write the whole vector from `offset` on."""
        count = vector.type.count * vector.type.element.width // self._item_bits
        address = self._builder.bitcast(self.pointer(offset, INT64(count)), vector.type.as_pointer())
        self._builder.store(vector, address, align=1)


def pick(builder: ir.IRBuilder, first: ir.Value, second: ir.Value, indices: Iterable[int]) -> ir.Value:
    """Return the vector of the elements at `indices` in `first` followed by `second`."""
    chosen = list(indices)
    return builder.shuffle_vector(first, second, ir.VectorType(INT32, len(chosen))(chosen))
