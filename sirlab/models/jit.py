"""Compilation with numba, where it is installed. Without it the same loops run as plain Python.

A loop is compiled once, kept on disk, and serves every epidemic: it is handed the rates as a small
compiled function of their own, and the parameters as an array, so a slider never recompiles.
"""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np

from sirlab.algebra.codegen import FLOATS, NUMPY, define

try:
    import numba.extending
    from llvmlite import ir

    intrinsic: Any = numba.extending.intrinsic
    COMPILING = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
except ImportError:
    COMPILING = False

SLOWDOWN = 1 if COMPILING else 200  # limits on work shrink by this, so that a refusal still comes in seconds

Function = TypeVar("Function", bound=Callable[..., Any])
_compiler = threading.Lock()


def compiled(loop: Function) -> Function:
    """Compile a loop that threads can run side by side. Dividing by zero gives infinity, not an error."""
    if not COMPILING:
        return np.errstate(all="ignore")(loop)
    try:
        return cast(Function, numba.njit(nogil=True, error_model="numpy", cache=True)(loop))
    except RuntimeError:  # there is nowhere to write the cache
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(loop))


def inlined(part: Function) -> Function:
    """Mark a function that only compiled loops call."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(part)) if COMPILING else part


def function_from(source: str) -> Any:
    """The function that codegen wrote, in the form that `call` takes: compiled, it is an address."""
    with _compiler:
        function = _function_from(source)
    return function.address if COMPILING else function


@cache  # never emptied, since a running loop may hold the address
def _function_from(source: str) -> Any:
    if not COMPILING:
        return define(source, NUMPY)
    array, number = numba.types.CPointer(numba.float64), numba.float64
    signature = numba.void(array, array, number, number, array)
    return numba.cfunc(signature, error_model="numpy")(define(source, FLOATS))


def address_of(rng: np.random.Generator) -> Any:
    """A generator in the form that `generator_at` takes. The caller must keep `rng` alive.

    numba would take the generator itself, but crashes if the stop button is pressed as it is handed over.
    """
    return rng.bit_generator.ctypes.bit_generator.value if COMPILING else rng


if COMPILING:

    @intrinsic
    def generator_at(context: Any, address: Any) -> Any:
        """The generator whose C structure, NumPy's bitgen_t, is at an address."""
        kind = numba.typeof(np.random.default_rng(0))

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            rng = context.make_helper(builder, kind)
            bits = context.make_helper(builder, numba.typeof(np.random.PCG64(0)))
            words = builder.inttoptr(arguments[0], context.get_value_type(numba.uintp).as_pointer())
            for k, field in enumerate(
                ["state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double"]
            ):
                setattr(bits, field, builder.load(builder.gep(words, [ir.IntType(32)(k)])))
            rng.bit_generator = bits._getvalue()
            return rng._getvalue()

        return kind(address), emit

    @intrinsic
    def call(context: Any, function: Any, x: Any, p: Any, t: Any, until: Any, out: Any) -> Any:
        """`function(x, p, t, until, out)`, by its address. numba's own way costs 20 microseconds a loop."""

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            address, *values = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, numba.types.Array)
                else value
                for kind, value in zip(signature.args, arguments, strict=True)
            ]
            kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
            builder.call(builder.inttoptr(address, kind.as_pointer()), values)

        array = numba.float64[::1]
        return numba.void(function, array, array, numba.float64, numba.float64, array), emit

else:

    def generator_at(address: Any) -> Any:  # type: ignore[misc]
        return address

    def call(function: Any, x: Any, p: Any, t: Any, until: Any, out: Any) -> Any:  # type: ignore[misc]
        function(x, p, np.float64(t), np.float64(until), out)
