"""What the kernels need of memory and the processor, and numba has no words for.

Each function has a plain Python body, which is what runs with NUMBA_DISABLE_JIT.

numba passes a named tuple of arrays as all its words, over a hundred for a cage, which is slow to
run and slower to compile. `by_reference` gives an object with the same attributes that is only an
address. Its arrays have `len` and plain indexing, in which a negative index is not allowed.
"""

# mypy: disable-error-code="untyped-decorator"

import operator
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from .structs import WORD

T = TypeVar("T")


def choose(condition: bool, if_true: T, if_false: T) -> T:
    """A choice that is as good as a coin toss, and so must not be compiled to a branch."""
    return if_true if condition else if_false


def as_float(word: Any) -> float:
    """The float with these bits."""
    return np.uint64(word).view(np.float64)


def as_word(value: float) -> Any:
    """The bits of this float."""
    return np.float64(value).view(np.uint64)


def lowest_bit(word: Any) -> int:
    """The position of the lowest bit that is set."""
    return (int(word) & -int(word)).bit_length() - 1


def below(array: Any, first: int, limit: float) -> Any:
    """The set of the `WORD` floats from `first` on that are less than `limit`."""
    return np.uint64(sum(1 << k for k in range(WORD) if array[first + k] < limit))


def prefetch(array: Any, index: int, byte: int) -> None:
    """Start fetching the memory that lies `byte` bytes into an item of one of the cage's arrays."""


def zero(array: Any) -> None:
    """Clear every field of every record in one of the cage's arrays."""
    np.asarray(array).fill(0)


def set_float(record: Any, offset: int, value: float) -> None:
    """Set the field that lies `offset` bytes into a record."""
    (name,) = (name for name, field in record.dtype.fields.items() if field[1] == offset)
    record[name] = value


@type_callable(set_float)
def _type_set_float(_: Any) -> Any:
    return lambda record, offset, value: types.none(record, types.intp, types.float64)


@lower_builtin(set_float, types.Record, types.intp, types.float64)
def _set_float(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    record, offset, value = arguments
    field = builder.gep(builder.bitcast(record, cgutils.voidptr_t), [offset])
    builder.store(value, builder.bitcast(field, value.type.as_pointer()))
    return context.get_dummy_value()


@type_callable(choose)
def _type_choose(_: Any) -> Any:
    def typed(condition: Any, if_true: Any, if_false: Any) -> Any:
        return if_true if condition == types.boolean and if_true == if_false else None

    return typed


@lower_builtin(choose, types.boolean, types.Any, types.Any)
def _choose(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    chosen = builder.select(*arguments)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@type_callable(as_float)
def _type_as_float(_: Any) -> Any:
    return lambda word: types.float64 if word == types.uint64 else None


@type_callable(as_word)
def _type_as_word(_: Any) -> Any:
    return lambda value: types.uint64 if value == types.float64 else None


@lower_builtin(as_float, types.uint64)
@lower_builtin(as_word, types.float64)
def _same_bits(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@type_callable(lowest_bit)
def _type_lowest_bit(_: Any) -> Any:
    return lambda word: types.int64(types.uint64)


@lower_builtin(lowest_bit, types.uint64)
def _lowest_bit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], cgutils.true_bit)


@type_callable(below)
def _type_below(_: Any) -> Any:
    return lambda array, first, limit: types.uint64(array, types.intp, types.float64)


@lower_builtin(below, types.Any, types.intp, types.float64)
def _below(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span, first, limit = arguments
    floats, start = ir.VectorType(limit.type, WORD), builder.extract_value(span, 0)
    items = builder.load(builder.bitcast(builder.gep(start, [first]), floats.as_pointer()), align=8)
    one = builder.insert_element(floats(ir.Undefined), limit, cgutils.int32_t(0))
    limits = builder.shuffle_vector(one, one, ir.VectorType(cgutils.int32_t, WORD)(None))
    return builder.bitcast(builder.fcmp_ordered("<", items, limits), ir.IntType(WORD))


@type_callable(prefetch)
def _type_prefetch(_: Any) -> Any:
    return lambda array, index, byte: types.none(array, types.intp, types.intp)


@lower_builtin(prefetch, types.Any, types.intp, types.intp)
def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span, index, byte = arguments
    item = builder.bitcast(builder.gep(builder.extract_value(span, 0), [index]), cgutils.voidptr_t)
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(hint, [builder.gep(item, [byte]), word(0), word(3), word(1)])
    return context.get_dummy_value()


@type_callable(zero)
def _type_zero(_: Any) -> Any:
    return lambda array: types.none(array)


@lower_builtin(zero, types.Any)
def _zero(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data, length = cgutils.unpack_tuple(builder, arguments[0], 2)
    cgutils.memset(builder, data, builder.mul(length, length.type(signature.args[0].item.size)), 0)
    return context.get_dummy_value()


def by_reference(arrays: T) -> T:
    """Valid until the calling kernel returns. In plain Python it changes nothing."""
    return arrays


class _Reference(types.Type):
    region = "arrays"  # memory that nothing of another region overlaps: see pipeline.py

    def __init__(self, arrays: Any) -> None:
        self.spans = {name: _Span(a) for name, a in zip(arrays.fields, arrays, strict=True)}
        super().__init__(f"Reference({arrays.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return tuple(self.spans.items())


class _Span(types.Type):
    def __init__(self, array: Any) -> None:
        self.item = array.dtype
        self.region = None if isinstance(self.item, types.Record) else str(self.item)
        super().__init__(f"Span({self.item})")


register_model(_Reference)(models.OpaqueModel)


@register_model(_Span)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, span: _Span) -> None:
        members = [("data", types.CPointer(span.item)), ("length", types.intp)]
        super().__init__(manager, span, members)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> _Span | None:
        return reference.spans.get(name)


@lower_getattr_generic(_Reference)
def _get_span(context: Any, builder: Any, reference: _Reference, value: Any, name: str) -> Any:
    table = builder.bitcast(value, _table_type(context, reference).as_pointer())
    return builder.load(cgutils.gep_inbounds(builder, table, 0, list(reference.spans).index(name)))


def _table_type(context: Any, reference: _Reference) -> Any:
    return context.get_value_type(types.Tuple(list(reference.spans.values())))


@type_callable(by_reference)
def _type_reference(_: Any) -> Any:
    return lambda arrays: _Reference(arrays)


@lower_builtin(by_reference, types.BaseNamedTuple)
def _make_reference(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    reference, (arrays,) = signature.return_type, signature.args
    table = cgutils.alloca_once(builder, _table_type(context, reference))
    for k, span in enumerate(reference.spans.values()):
        given = builder.extract_value(arguments[0], k)
        array = context.make_array(arrays[k])(context, builder, given)
        place = context.make_helper(builder, span, ref=cgutils.gep_inbounds(builder, table, 0, k))
        place.data, place.length = array.data, array.nitems
    return builder.bitcast(table, cgutils.voidptr_t)


@infer_global(len)
@infer_global(operator.getitem)
@infer_global(operator.setitem)
class _Indexing(AbstractTemplate):
    def generic(self, given: tuple[Any, ...], _: Any) -> Any:
        span = given[0]
        if not isinstance(span, _Span):
            return None
        signatures = {
            len: types.intp(span),
            operator.getitem: span.item(span, types.intp),
            operator.setitem: types.none(span, types.intp, span.item),
        }
        return signatures[self.key]


@lower_builtin(len, _Span)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@lower_builtin(operator.getitem, _Span, types.intp)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.unpack_value(builder, signature.return_type, _address(builder, arguments))


@lower_builtin(operator.setitem, _Span, types.intp, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    context.pack_value(builder, signature.args[2], arguments[2], _address(builder, arguments))
    return context.get_dummy_value()


def _address(builder: Any, arguments: Any) -> Any:
    return builder.gep(builder.extract_value(arguments[0], 0), [arguments[1]], inbounds=True)
