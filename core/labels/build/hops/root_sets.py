"""A set of up to 256 roots, a bit for each, held in SIMD registers.

Kernels combine sets with `|`, `&` and `~`. In memory a set is a row of four uint64.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from hopmark.core.kernels.intrinsics import I64, address, call, operation

WORDS = 4
ROOTS = 64 * WORDS

_VECTOR = ir.VectorType(I64, WORDS)


class _RootSet(types.Type):
    def __init__(self) -> None:
        super().__init__("RootSet")


class _RootSetModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _RootSet) -> None:
        super().__init__(manager, kind, _VECTOR)  # type: ignore[no-untyped-call]


register_model(_RootSet)(_RootSetModel)
_SET = _RootSet()


def _define(function: Any, instruction: str, operands: int) -> None:
    def typer(left: Any, right: Any = _SET) -> Any:
        return _SET if left == right == _SET else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args)

    type_callable(function)(lambda _: typer)
    lower_builtin(function, *[_SET] * operands)(emit)


_define(operator.or_, "or_", 2)
_define(operator.and_, "and_", 2)
_define(operator.invert, "not_", 1)


def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    start = address(context, builder, signature, args, row_length=WORDS)
    return builder.bitcast(start, _VECTOR.as_pointer())


@operation
def no_roots(_: Any) -> Any:
    return _SET(), lambda *_: _VECTOR(None)


@operation
def load_roots(_: Any, rows: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(context, builder, signature, args), align=8, typ=_VECTOR)

    return _SET(rows, row), emit


@operation
def store_roots(_: Any, rows: Any, row: Any, roots: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row(context, builder, signature, args), align=8)

    return types.void(rows, row, _SET), emit


@operation
def has_roots(_: Any, roots: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        union = call(builder, f"llvm.vector.reduce.or.v{WORDS}i64", I64, args[0])
        return builder.icmp_unsigned("!=", union, I64(0))

    return types.boolean(_SET), emit
