"""The functions that printed rates call.

Python raises an error for log(0) or 1/0, where compiled code gives infinity or NaN. These never raise, so
a loop behaves alike either way, and a rate that makes no sense can be reported with its flow and its state.
"""

import math
from math import inf, nan


def valid(rate: float, people: float) -> float:
    """The rate, or NaN if it is negative or drains a compartment that holds no people."""
    return rate if rate == 0 or (rate > 0 and people > 0) else nan


def absolute(rate: float, people: float) -> float:
    """What a ceiling has in the place of `valid`."""
    return abs(rate)


def divide(top: float, bottom: float) -> float:
    """top/bottom, with 0/0 as 0: there is no infection S*I/N once everyone has died."""
    if top == 0:
        return 0.0
    return top / bottom if bottom != 0 else top * inf


def exp(x: float) -> float:
    return inf if x > 709.78 else math.exp(x)


def log(x: float) -> float:
    if x == 0:
        return -inf
    return math.log(x) if x > 0 else nan


def sqrt(x: float) -> float:
    return math.sqrt(x) if x >= 0 else nan


def sin(x: float) -> float:
    return math.sin(x) if abs(x) < inf else nan


def cos(x: float) -> float:
    return math.cos(x) if abs(x) < inf else nan


def floor(x: float) -> float:
    return x // 1.0


def mod(x: float, period: float) -> float:
    return 1.0 * x % period if period != 0 else nan


def power(base: float, exponent: float) -> float:
    if exponent == 2:
        return 1.0 * base * base
    if base == 0 and exponent < 0:
        return inf
    if base < 0 and exponent % 1 != 0:
        return nan
    try:
        return math.pow(base, 1.0 * exponent)
    except Exception:  # an overflow
        return -inf if base < 0 and exponent % 2 == 1 else inf
