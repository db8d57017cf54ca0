"""Several numbers abreast, so that one instruction does the arithmetic for all of them.

Kernels that are written for plain numbers work on lanes unchanged, and to the same last bit, as
long as they use `choose` where they would branch on one. In plain Python there is one lane.
"""

# mypy: disable-error-code="untyped-decorator"

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from .intrinsics import as_float, as_word, choose

# LLVM splits them over as many of the processor's registers as they need.
LANES, WIDE = (1, 1) if numba.config.DISABLE_JIT else (4, 8)


def get_lanes(array: Any, first: int) -> Any:
    """Neighbouring items of one of the cage's arrays."""
    return array[first]


def get_wide(array: Any, first: int) -> Any:
    """Twice as many, for a long chain of steps: while one half waits, the other can work."""
    return array[first]


def set_lanes(array: Any, first: int, values: Any) -> None:
    array[first] = values


def true_lanes(condition: bool) -> Any:
    """The set of the lanes in which it holds."""
    return np.uint64(condition)


class Lanes(types.Type):
    """numba's type for them. A plain number that meets one is copied to every lane."""

    def __init__(self, item: Any, count: int = LANES) -> None:
        self.item, self.count = item, count
        super().__init__(f"Lanes({item}, {count})")

    def unify(self, context: Any, other: Any) -> Any:
        return self if context.unify_pairs(self.item, _item(other)) == self.item else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if self.unify(context, other) else None


def _item(kind: Any) -> Any:
    return kind.item if isinstance(kind, Lanes) else types.unliteral(kind)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        item = manager.lookup(lanes.item).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(item, lanes.count))


@lower_cast(types.Number, Lanes)
@lower_cast(types.Boolean, Lanes)
def _to_every_lane(context: Any, builder: Any, given: Any, lanes: Lanes, value: Any) -> Any:
    empty = context.get_value_type(lanes)(ir.Undefined)
    item = context.cast(builder, value, given, lanes.item)
    one = builder.insert_element(empty, item, cgutils.int32_t(0))
    return builder.shuffle_vector(one, one, ir.VectorType(cgutils.int32_t, lanes.count)(None))


Build = Callable[..., Any]  # from LLVM's builder and the operands, to the result


def _teach(function: Any, gives: Any = None, **builds: Build) -> None:
    """Let a function take lanes, with a build for each type of item. It `gives` that, or this."""

    class Typing(AbstractTemplate):
        key = function

        def generic(self, given: tuple[Any, ...], _: Any) -> Any:
            if not any(isinstance(kind, Lanes) for kind in given):
                return None
            conditions, values = (given[:1], given[1:]) if function is choose else ((), given)
            lanes = [kind for kind in values if isinstance(kind, Lanes)]
            common = lanes[0] if lanes else Lanes(_item(values[0]))
            if str(common.item) not in builds:
                return None
            wanted = [Lanes(types.boolean)] * len(conditions) + [common] * len(values)
            return Lanes(gives or common.item, common.count)(*wanted)

    @lower_builtin(function, types.VarArg(Lanes))
    def build(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builds[str(signature.args[-1].item)](builder, *arguments)

    infer_global(function, types.Function(Typing))


def _compare(sign: str) -> Build:
    return lambda builder, one, other: builder.fcmp_ordered(sign, one, other)


def _prefer(sign: str) -> Build:
    """As Python's `min` and `max` do, which keep the first of a tie."""

    def build(builder: Any, one: Any, other: Any) -> Any:
        return builder.select(builder.fcmp_ordered(sign, other, one), other, one)

    return build


def _llvm(name: str) -> Build:
    def build(builder: Any, value: Any) -> Any:
        kind, full = (
            ir.FunctionType(value.type, [value.type]),
            f"llvm.{name}.v{value.type.count}f64",
        )
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full), [value])

    return build


def _same_bits(item: Any) -> Build:
    return lambda builder, value: builder.bitcast(value, ir.VectorType(item, value.type.count))


_B = ir.IRBuilder
_teach(operator.add, float64=_B.fadd, uint64=_B.add)
_teach(operator.sub, float64=_B.fsub)
_teach(operator.mul, float64=_B.fmul, uint64=_B.mul)
_teach(operator.truediv, float64=_B.fdiv)
_teach(operator.neg, float64=_B.fneg)
_teach(operator.and_, uint64=_B.and_, bool=_B.and_)
_teach(operator.or_, uint64=_B.or_, bool=_B.or_)
_teach(operator.xor, uint64=_B.xor)
_teach(operator.lshift, uint64=_B.shl)
_teach(operator.rshift, uint64=_B.lshr)
_teach(operator.lt, types.boolean, float64=_compare("<"))
_teach(operator.gt, types.boolean, float64=_compare(">"))
_teach(operator.ge, types.boolean, float64=_compare(">="))
_teach(
    operator.eq,
    types.boolean,
    float64=_compare("=="),
    int64=lambda builder, one, other: builder.icmp_signed("==", one, other),
)
_teach(min, float64=_prefer("<"))
_teach(max, float64=_prefer(">"))
_teach(abs, float64=_llvm("fabs"))
_teach(math.sqrt, float64=_llvm("sqrt"))
_teach(as_float, types.float64, uint64=_same_bits(ir.DoubleType()))
_teach(as_word, types.uint64, float64=_same_bits(ir.IntType(64)))
_teach(choose, float64=_B.select, int64=_B.select, uint64=_B.select)


@type_callable(get_lanes)
def _type_get_lanes(_: Any) -> Any:
    return lambda array, first: Lanes(array.item)(array, types.intp)


@type_callable(get_wide)
def _type_get_wide(_: Any) -> Any:
    return lambda array, first: Lanes(array.item, WIDE)(array, types.intp)


@lower_builtin(get_lanes, types.Any, types.intp)
@lower_builtin(get_wide, types.Any, types.intp)
def _get_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (array, first), kind = arguments, context.get_value_type(signature.return_type)
    return builder.load(_in_array(builder, array, first, kind), align=8)


@type_callable(set_lanes)
def _type_set_lanes(_: Any) -> Any:
    return lambda array, first, values: types.none(array, types.intp, values)


@lower_builtin(set_lanes, types.Any, types.intp, Lanes)
def _set_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, first, values = arguments
    builder.store(values, _in_array(builder, array, first, values.type), align=8)
    return context.get_dummy_value()


def _in_array(builder: Any, array: Any, first: Any, kind: Any) -> Any:
    item = builder.gep(builder.extract_value(array, 0), [first])
    return builder.bitcast(item, kind.as_pointer())


@type_callable(true_lanes)
def _type_true_lanes(_: Any) -> Any:
    return lambda condition: types.uint64(Lanes(types.boolean))


@lower_builtin(true_lanes, Lanes)
def _true_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.zext(builder.bitcast(arguments[0], ir.IntType(LANES)), ir.IntType(64))
