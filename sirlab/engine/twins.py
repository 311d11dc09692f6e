"""Handing ordinary Python to numba, which knows numbers, arrays and tuples, but no lists of lists or objects.

Each function gets a compiled twin, which calls the twins of the functions that it calls. A model gets a
stand-in: a named tuple of the attributes that its rule reads, with the rule's methods.
"""

import dis
import inspect
import operator
from collections import namedtuple
from collections.abc import Callable
from functools import cache
from types import CellType, FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import overload, overload_method

# A loop makes no arrays, so it can do without numba's reference counting, which would take half of its time.
# A function may then return a memoryview, but not an array.
# Inner functions are merged into the loop. Wrappers take time to compile, and only the loop needs one.
_OPTIONS: Any = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}


def compiled(function: FunctionType, examples: list[Any]) -> Callable[..., Any]:
    for tuple_class in {type(example) for example in examples if isinstance(example, tuple)}:
        for name, method in vars(tuple_class).items():
            if isinstance(method, FunctionType) and not name.startswith("__"):
                _teach_method(name, inspect.signature(method))
    loop = numba.njit(nogil=True, **_OPTIONS)(_twin(function))
    loop.compile(tuple(map(numba.typeof, examples)))
    return loop


def stand_in(model: Any, methods: tuple[FunctionType, ...]) -> Callable[[], Any]:
    """A function that makes the model's stand-in. Each one has its own array for `no_moves`."""
    read = {name for method in methods for name in method.__code__.co_names}
    names = sorted(name for name in read if not callable(getattr(model, name, print)))
    values, flows = [_translated(getattr(model, name)) for name in names], len(model.epidemic.flows)
    tuple_class = _tuple_class(tuple(names), methods)
    return lambda: tuple_class(np.empty(flows).data, *values)


@cache
def _tuple_class(names: tuple[str, ...], methods: tuple[FunctionType, ...]) -> Any:
    tuple_class = namedtuple("StandIn", ["moved", *names])  # type: ignore[misc]
    method: Any
    for method in (*methods, no_moves):
        setattr(tuple_class, method.__name__, method)
    return tuple_class


def no_moves(self: Any) -> memoryview:
    """A new array in every step would take as long as the step itself."""
    for flow in range(len(self.moved)):
        self.moved[flow] = 0.0
    return self.moved


def _set_row(rows: np.ndarray, row: int, values: np.ndarray, width: int) -> None:
    """numba takes seconds to compile the assignment of a whole row."""
    for column in range(width):
        rows[row, column] = values[column]


def _sum(values: Any) -> float:
    """numba's own does not take a memoryview."""
    total = 0.0
    for value in values:
        total += value
    return total


@cache
def _twin(function: FunctionType) -> FunctionType:
    names = dict(function.__globals__)
    read = {step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL"}
    names |= {"sum": _sum, "set_row": _set_row}
    names |= {name: _translated(names[name]) for name in read if name in names}
    cells = tuple(CellType(_translated(cell.cell_contents)) for cell in function.__closure__ or ())
    return FunctionType(function.__code__, names, closure=cells)


@cache
def _inner(function: FunctionType) -> Any:
    return numba.njit(**_INNER)(_twin(function))


def _translated(value: Any) -> Any:
    if isinstance(value, FunctionType):
        return _inner(value)
    if isinstance(value, list) and any(isinstance(item, list) for item in value[:1]):
        items = np.array([item for each in value for item in each], np.uint32)
        return _Lists(np.cumsum([0, *map(len, value)], dtype=np.uint64), items.data)
    if isinstance(value, list):  # indices are unsigned, so that numba need not allow for negative ones
        return np.array(value, float if value and isinstance(value[0], float) else np.uint32)
    return value


@cache
def _teach_method(name: str, signature: inspect.Signature) -> None:
    """Let compiled code call the method with this name on any named tuple that has one."""

    def find(self: Any, *arguments: Any) -> Any:
        return _twin(getattr(self.instance_class, name))

    find.__signature__ = signature  # type: ignore[attr-defined]
    overload_method(numba.types.BaseNamedTuple, name, strict=False, jit_options=_INNER)(find)  # type: ignore[call-arg]


class _Lists(NamedTuple):
    """A list of lists. List k is items[first[k]:first[k + 1]]."""

    first: np.ndarray
    items: memoryview


@overload(operator.getitem, strict=False, jit_options=_INNER)
def _one_list(lists: Any, k: Any) -> Any:
    if getattr(lists, "instance_class", None) is _Lists:
        return lambda lists, k: lists.items[lists.first[k] : lists.first[k + 1]]
