"""A vector of 64 distances, one lane for each root of a batch, held in SIMD registers.

The lanes are unsigned integers of any one width. Their largest value stands for "no route", and
addition saturates there.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from hopmark.core.kernels.intrinsics import I32, I64, address, call, operation

LANES = 64


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.lane = dtype
        super().__init__(f"Lanes({dtype})")


def _vector(dtype: Any) -> Any:
    return ir.VectorType(ir.IntType(dtype.bitwidth), LANES)


class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _vector(kind.lane))  # type: ignore[no-untyped-call]


register_model(_Lanes)(_LanesModel)


def _repeated(context: Any, builder: Any, signature: Any, args: Any, position: int) -> Any:
    """Emit a vector like the call's first argument, with another argument in every lane."""
    vector = args[0].type
    value = context.cast(builder, args[position], signature.args[position], signature.args[0].lane)
    single = builder.insert_element(vector(ir.Undefined), value, I32(0))
    return builder.shuffle_vector(single, single, ir.VectorType(I32, LANES)(None))


@operation
def load_lanes(_: Any, rows: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _vector(rows.dtype)
        start = address(context, builder, signature, args, row_length=LANES)
        return builder.load(builder.bitcast(start, vector.as_pointer()), align=1, typ=vector)

    return _Lanes(rows.dtype)(rows, row), emit


@operation
def store_lanes(_: Any, rows: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = address(context, builder, signature, args)
        builder.store(args[2], builder.bitcast(start, args[2].type.as_pointer()), align=1)

    return types.void(rows, row, lanes), emit


@operation
def relaxed(_: Any, bounds: Any, to_hub: Any, from_hub: Any) -> Any:
    """`min(bounds, to_hub + from_hub)` in each lane, where `from_hub` is one number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, suffix = args[0].type, f"v{LANES}i{bounds.lane.bitwidth}"
        addend = _repeated(context, builder, signature, args, 2)
        through_hub = call(builder, f"llvm.uadd.sat.{suffix}", vector, args[1], addend)
        return call(builder, f"llvm.umin.{suffix}", vector, args[0], through_hub)

    return bounds(bounds, to_hub, from_hub), emit


@operation
def lanes_above(_: Any, lanes: Any, limit: Any) -> Any:
    """A bit for each lane that holds more than `limit`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        limits = _repeated(context, builder, signature, args, 1)
        return builder.bitcast(builder.icmp_unsigned(">", args[0], limits), I64)

    return types.uint64(lanes, limit), emit


@operation
def with_lanes(_: Any, lanes: Any, mask: Any, value: Any) -> Any:
    """`lanes`, with `value` wherever `mask` has a bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.bitcast(args[1], ir.VectorType(ir.IntType(1), LANES))
        return builder.select(chosen, _repeated(context, builder, signature, args, 2), args[0])

    return lanes(lanes, types.uint64, value), emit


@operation
def with_lanes_raised(_: Any, lanes: Any, mask: Any, amount: Any) -> Any:
    """`lanes`, with `amount` added wherever `mask` has a bit. This sum wraps around."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.bitcast(args[1], ir.VectorType(ir.IntType(1), LANES))
        raised = builder.add(args[0], _repeated(context, builder, signature, args, 2))
        return builder.select(chosen, raised, args[0])

    return lanes(lanes, types.uint64, amount), emit


@operation
def with_lanes_added(_: Any, lanes: Any, mask: Any, others: Any) -> Any:
    """`lanes`, with `others` added wherever `mask` has a bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.bitcast(args[1], ir.VectorType(ir.IntType(1), LANES))
        name = f"llvm.uadd.sat.v{LANES}i{lanes.lane.bitwidth}"
        return builder.select(chosen, call(builder, name, args[0].type, args[0], args[2]), args[0])

    return lanes(lanes, types.uint64, lanes), emit
