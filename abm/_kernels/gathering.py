"""Several animals as one, whose every field holds a value for each lane.

Records are rows and lanes are columns, so they are moved in blocks of four words by four. Each
function has a plain Python body, which is what runs with NUMBA_DISABLE_JIT.
"""

# mypy: disable-error-code="untyped-decorator"

from types import SimpleNamespace
from typing import Any, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from .arrays import dtype_of
from .lanes import LANES, Lanes
from .structs import Animal, Leg

_ROW = ir.VectorType(ir.IntType(64), 4)
_LEG_ROWS = dtype_of(Leg).itemsize // 32
_ROWS = _LEG_ROWS + 1  # the next has the speed and the run time
_FIELDS = {
    name: (offset // 8, Lanes(numba.from_dtype(dtype)))
    for name, (dtype, offset, *_) in (dtype_of(Animal).fields or {}).items()
    if dtype.itemsize == 8 and offset < 32 * _ROWS
}


def items(array: Any, first: int) -> tuple[int, ...]:
    """One for each lane, from `first` on."""
    return (array[first],)


def abreast(animals: Any, first: int) -> Animal:
    """A copy of the leg, speed and run time of the animals in neighbouring places."""
    return cast(Animal, SimpleNamespace(**{name: animals[first][name] for name in _FIELDS}))


def gather(animals: Any, places: tuple[int, ...], kept: Any, first: int) -> Animal:
    """As `abreast`, from any places. Their legs are also copied to `kept`, from `first` on."""
    copy_leg(animals[places[0]], kept[first])
    return abreast(animals, places[0])


def scatter(gathered: Animal, animals: Any, places: tuple[int, ...]) -> None:
    """Put back the legs that `gather` took."""
    for name in _FIELDS:
        animals[places[0]][name] = getattr(gathered, name)


def copy_leg(source: Leg, copy: Leg) -> None:
    for name in Leg.__annotations__:
        setattr(copy, name, getattr(source, name))


class _Gathered(types.Type):
    """It lies on the stack, field by field, from where LLVM lifts it into registers."""


_gathered = _Gathered("Gathered")
register_model(_Gathered)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Gathered

    def generic_resolve(self, _: Any, name: str) -> Lanes:
        return _FIELDS[name][1]


@lower_getattr_generic(_Gathered)
def _get_field(context: Any, builder: Any, _: Any, gathered: Any, name: str) -> Any:
    word, kind = _FIELDS[name]
    return builder.load(_part(builder, gathered, context.get_value_type(kind), word))


@lower_setattr_generic(_Gathered)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    word, kind = _FIELDS[name]
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    builder.store(value, _part(builder, arguments[0], value.type, word))


@type_callable(items)
def _type_items(_: Any) -> Any:
    return lambda array, first: types.UniTuple(array.item, LANES)(array, types.intp)


@lower_builtin(items, types.Any, types.intp)
def _items(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.pack_array(builder, [builder.load(at) for at in _addresses(builder, *arguments)])


@type_callable(abreast)
def _type_abreast(_: Any) -> Any:
    return lambda animals, first: _gathered(animals, types.intp)


@lower_builtin(abreast, types.Any, types.intp)
def _abreast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _in_lanes(builder, [_load(builder, at, _ROWS) for at in _addresses(builder, *arguments)])


@type_callable(gather)
def _type_gather(_: Any) -> Any:
    return lambda animals, places, kept, first: _gathered(animals, places, kept, types.intp)


@lower_builtin(gather, types.Any, types.UniTuple, types.Any, types.intp)
def _gather(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    records = [_load(builder, at, _ROWS) for at in _addresses(builder, *arguments[:2])]
    for copy, rows in zip(_addresses(builder, *arguments[2:]), records, strict=True):
        _store(builder, copy, rows[:_LEG_ROWS])
    return _in_lanes(builder, records)


@type_callable(scatter)
def _type_scatter(_: Any) -> Any:
    return lambda gathered, animals, places: types.none(gathered, animals, places)


@lower_builtin(scatter, _Gathered, types.Any, types.UniTuple)
def _scatter(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    fields = _load(builder, arguments[0], 4 * _LEG_ROWS)
    blocks = [_transposed(builder, *fields[k : k + 4]) for k in range(0, len(fields), 4)]
    for at, *rows in zip(_addresses(builder, *arguments[1:]), *blocks, strict=True):
        _store(builder, at, rows)
    return context.get_dummy_value()


@type_callable(copy_leg)
def _type_copy_leg(_: Any) -> Any:
    return lambda source, copy: types.none(source, copy)


@lower_builtin(copy_leg, types.Record, types.Record)
def _copy_leg(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    _store(builder, arguments[1], _load(builder, arguments[0], _LEG_ROWS))
    return context.get_dummy_value()


def _addresses(builder: Any, array: Any, where: Any) -> list[Any]:
    """Of each lane's item, from their indices or from the first of them."""
    if isinstance(where.type, ir.IntType):
        indices = [builder.add(where, where.type(lane)) for lane in range(LANES)]
    else:
        indices = cgutils.unpack_tuple(builder, where)
    return [builder.gep(builder.extract_value(array, 0), [index]) for index in indices]


def _in_lanes(builder: Any, records: list[list[Any]]) -> Any:
    gathered = cgutils.alloca_once(builder, ir.ArrayType(_ROW, 4 * _ROWS))
    blocks = [_transposed(builder, *rows) for rows in zip(*records, strict=True)]
    _store(builder, gathered, [field for block in blocks for field in block])
    return builder.bitcast(gathered, cgutils.voidptr_t)


def _transposed(builder: Any, a: Any, b: Any, c: Any, d: Any) -> list[Any]:
    """In the two steps that processors have instructions for."""

    def mixed(one: Any, other: Any, order: list[int]) -> Any:
        return builder.shuffle_vector(one, other, ir.VectorType(cgutils.int32_t, 4)(order))

    halves = [(mixed(a, c, half), mixed(b, d, half)) for half in ([0, 1, 4, 5], [2, 3, 6, 7])]
    return [mixed(*pair, order) for pair in halves for order in ([0, 4, 2, 6], [1, 5, 3, 7])]


def _load(builder: Any, memory: Any, rows: int) -> list[Any]:
    return [builder.load(_part(builder, memory, _ROW, row), align=8) for row in range(rows)]


def _store(builder: Any, memory: Any, rows: list[Any]) -> None:
    for k, row in enumerate(rows):
        builder.store(row, _part(builder, memory, _ROW, k), align=8)


def _part(builder: Any, memory: Any, kind: Any, index: int) -> Any:
    return builder.gep(builder.bitcast(memory, kind.as_pointer()), [cgutils.intp_t(index)])
