"""Random draws for the built-in rules. Compiled or not, they come from the same samplers of NumPy's."""

import ctypes
from collections.abc import Iterator
from functools import cache
from itertools import chain
from math import exp, expm1
from operator import length_hint
from typing import Any, NamedTuple

import numpy as np


def binomial(rng: Any, people: float, p: float) -> float:
    """How many of the people are chosen, each with probability p."""
    if people == 0 or not p > 0:
        return 0.0
    if p >= 1:
        return people
    if p < 1e-8:  # NumPy works with 1 - p, which loses a tiny p. The distribution is then Poisson's.
        return min(poisson(rng, people * p), people)
    return 1.0 * rng.binomial(int(people), p)


def leavers(rng: Any, people: float, exposure: float) -> float:
    """A draw from Binomial(people, 1 - exp(-exposure)).

    If few will leave, inversion is quickest: add up the probabilities of 0, 1, 2, ... until they pass a
    uniform random number.
    """
    mean = people * exposure
    if mean > 5:
        return binomial(rng, people, -expm1(-exposure))
    uniform = rng.random()
    if uniform < 1 - mean:  # the probability of 0 is at least this
        return 0.0
    probability = exp(-mean)
    if uniform < probability:
        return 0.0
    count, odds = 0.0, expm1(exposure)
    while uniform >= probability > 1e-300 and count < people:
        uniform -= probability
        probability *= odds * (people - count) / (count + 1)
        count += 1
    return count


def poisson(rng: Any, mean: float) -> float:
    """NumPy refuses a mean much above this cap, which is far past the limit on people."""
    return 1.0 * rng.poisson(min(mean, 1e18))


class DrawnAhead:
    """Stands in for a Generator that is asked for one kind of number, one at a time.

    Drawing them in blocks is ten times as quick. Those left over are put back, so the numbers are the same.
    """

    def __init__(self, rng: np.random.Generator, kind: str) -> None:
        self._bits, self._draw, self._size = rng.bit_generator, getattr(rng, kind), 0
        setattr(self, kind, chain.from_iterable(self._blocks()).__next__)

    def _blocks(self) -> Iterator[Iterator[float]]:
        while True:
            self._state, self._size = self._bits.state, min(2 * self._size + 64, 4096)
            self._left = iter(self._draw(self._size).tolist())
            yield self._left

    def put_back(self) -> None:
        if self._size:
            self._bits.state = self._state
            self._draw(self._size - length_hint(self._left))


def in_c(rng: np.random.Generator) -> Any:
    """What compiled code takes for a Generator. numba would take one itself, but is slower with it, and
    crashes if the stop button is pressed as it is handed over."""
    return _generator_in_c()(_address_in(rng.bit_generator.capsule, b"BitGenerator"), np.zeros(64))


@cache
def _generator_in_c() -> type:
    """NumPy's samplers, reached as the "Extending" page of its manual shows."""
    library = ctypes.CDLL(np.random._generator.__file__)  # type: ignore[attr-defined]
    address, real, whole = ctypes.c_void_p, ctypes.c_double, ctypes.c_int64
    uniform, normal = library.random_standard_uniform, library.random_standard_normal
    draw_binomial, draw_poisson = library.random_binomial, library.random_poisson
    uniform.restype, uniform.argtypes = real, [address]
    normal.restype, normal.argtypes = real, [address]
    draw_binomial.restype, draw_binomial.argtypes = whole, [address, real, whole, address]
    draw_poisson.restype, draw_poisson.argtypes = whole, [address, real]

    class GeneratorInC(NamedTuple):
        bits: int
        memory: np.ndarray  # for the binomial sampler to work in

        def random(self) -> float:
            return uniform(self.bits)

        def standard_normal(self) -> float:
            return normal(self.bits)

        def binomial(self, people: int, p: float) -> int:
            return draw_binomial(self.bits, p, people, self.memory.ctypes.data)

        def poisson(self, mean: float) -> int:
            return draw_poisson(self.bits, mean)

    return GeneratorInC


def _address_in(capsule: Any, name: bytes) -> int:
    return _capsule_reader()(capsule, name)


@cache
def _capsule_reader() -> Any:
    signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return signature(("PyCapsule_GetPointer", ctypes.pythonapi))
