"""Single machine operations that Numba does not expose. LLVM lowers each for any CPU."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def operation(definition: Callable[..., Any]) -> Callable[..., Any]:
    """`numba.extending.intrinsic`, typed as kernels call it: without the typing context."""
    return cast(Callable[..., Any], intrinsic(definition))


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Emit a call to an LLVM intrinsic or a C library function."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def address(
    context: Any, builder: Any, signature: Any, args: Any, checked: bool = True, row_length: int = 0
) -> Any:
    """Emit the address of `array[index, 0, ...]`, given a call's first two arguments.

    A `row_length` that is known here saves a multiplication.
    """
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, args[0])
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    indices = [index] + [I64(0)] * (kind.ndim - 1)
    check = checked and context.enable_boundscheck
    general = cgutils.get_item_pointer(context, builder, kind, array, indices, boundscheck=check)
    return builder.gep(array.data, [builder.mul(index, I64(row_length))]) if row_length else general


@operation
def count_ones(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), emit


@operation
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.false_bit)

    return types.int64(types.uint64), emit


@operation
def prefetch(_: Any, array: Any, index: Any, byte: Any) -> Any:
    """Start loading the cache line that lies `byte` bytes into `array[index]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = builder.bitcast(address(context, builder, signature, args, False), I8.as_pointer())
        line = builder.gep(start, [args[2]])
        call(builder, "llvm.prefetch.p0", ir.VoidType(), line, I32(0), I32(3), I32(1))

    return types.void(array, index, types.intp), emit


@operation
def atomic_add(_: Any, array: Any, index: Any, amount: Any) -> Any:
    """Add to an element of an int64 array, and return what it held before."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target = address(context, builder, signature, args)
        return builder.atomic_rmw("add", target, args[2], "acq_rel")

    return types.int64(array, index, types.int64), emit


@operation
def atomic_load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(
            address(context, builder, signature, args), "acquire", 8, typ=I64
        )

    return types.int64(array, index), emit


@operation
def sleep_microseconds(_: Any, duration: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        call(builder, "usleep", I32, args[0])

    return types.void(types.int32), emit


def _unaligned_load(kind: Any) -> Callable[..., Any]:
    @operation
    def load(_: Any, data: Any, offset: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            value = context.get_value_type(kind)
            start = address(context, builder, signature, args)
            return builder.load(builder.bitcast(start, value.as_pointer()), align=1, typ=value)

        return kind(data, offset), emit

    return load


def _unaligned_store(kind: Any) -> Callable[..., Any]:
    @operation
    def store(_: Any, data: Any, offset: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            start = address(context, builder, signature, args)
            number = context.cast(builder, args[2], signature.args[2], kind)
            builder.store(number, builder.bitcast(start, number.type.as_pointer()), align=1)

        return types.void(data, offset, value), emit

    return store


# Numbers at any byte offset of a byte array. Every CPU that Numba has wheels for is little-endian.
load_u16, store_u16 = _unaligned_load(types.uint16), _unaligned_store(types.uint16)
load_u32, store_u32 = _unaligned_load(types.uint32), _unaligned_store(types.uint32)
load_u64, store_u64 = _unaligned_load(types.uint64), _unaligned_store(types.uint64)
load_f64, store_f64 = _unaligned_load(types.float64), _unaligned_store(types.float64)
