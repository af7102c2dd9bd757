"""A number type for numba that holds eight floats and computes on all of them at once.

A fit needs the same run under dozens of slightly different coefficients, and a simulation under a few.
LLVM does not vectorise across such runs by itself, because each step depends on the last. With this type
the unchanged equations step eight runs in about the time of one.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from genmodel.forms.balance._equations import greater, lesser
from genmodel.forms.balance._layout import LANES

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("genmodel_lanes")


_TYPE = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _TYPE:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))


def _define(function: Callable[..., Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    @intrinsic
    def operate(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            return emit(builder, *(_as_vector(context, builder, value, kind) for value, kind in pairs))

        return _TYPE(a, b), generate

    @overload(function, strict=False)
    def choose(a: Any, b: Any) -> Any:
        return (lambda a, b: operate(a, b)) if _TYPE in (a, b) else None  # type: ignore[call-arg]


_define(operator.add, lambda builder, a, b: builder.fadd(a, b))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(lesser, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(greater, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def in_every_lane(_: Any, number: Any) -> Any:
    return _TYPE(number), lambda context, builder, signature, values: _as_vector(
        context, builder, values[0], signature.args[0]
    )


@intrinsic
def lanes_of(_: Any, array: Any, block: Any) -> Any:
    """`array[..., LANES·block : LANES·(block + 1)]` of a C-ordered array, its last axis as one number."""
    if array.layout != "C":
        raise TypeError("lanes must lie side by side in memory")
    view_type = types.Array(_TYPE, array.ndim - 1, "A", aligned=False)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = context.make_array(array)(context, builder, values[0])
        view = context.make_array(view_type)(context, builder)
        offset = builder.mul(values[1], context.get_constant(types.intp, LANES))
        context.populate_array(
            view,
            data=builder.bitcast(builder.gep(whole.data, [offset]), view.data.type),
            shape=cgutils.unpack_tuple(builder, whole.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, whole.strides)[:-1],
            itemsize=8 * LANES,
            meminfo=None,
        )
        return view._getvalue()

    return view_type(array, types.intp), generate
