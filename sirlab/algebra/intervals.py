"""Interval arithmetic: the lowest and the highest value of a formula while t goes through a window.

A range may be wider than it need be, but never narrower. The range of a test holds 0 or 1 for
"it is sure to hold", then for "it may hold".
"""

from math import inf, pi

from sirlab.algebra.arithmetic import exp, floor, log, power, sin

Range = tuple[float, float]


def exactly(x: float) -> Range:
    return 1.0 * x, 1.0 * x


def between(low: float, high: float) -> Range:
    return low, high


def largest(a: Range) -> float:
    """The highest absolute value in a range."""
    return max(abs(a[0]), abs(a[1]))


def range_of_sum(a: Range, b: Range) -> Range:
    return a[0] + b[0], a[1] + b[1]


def _scaled(x: float, a: Range) -> Range:
    if x == 0:  # even if the range is infinite
        return 0.0, 0.0
    return (x * a[0], x * a[1]) if x > 0 else (x * a[1], x * a[0])


def range_of_product(a: Range, b: Range) -> Range:
    return _hull(_scaled(a[0], b), _scaled(a[1], b))


def range_of_power(base: Range, exponent: Range) -> Range:
    """Away from a base of 0 a power rises or falls in each argument, so the corners and 0 give its range."""
    low, high = base
    if exponent[0] != exponent[1] or exponent[0] % 1 != 0:  # a negative base has whole powers only
        low = max(low, 0.0)
    found = _hull(_powers(low, exponent), _powers(high, exponent))
    if low < 0 <= high:
        found = _hull(found, (-inf, inf) if exponent[0] < 0 else _powers(0.0, exponent))
    return found


def _powers(base: float, exponent: Range) -> Range:
    return _hull(exactly(power(base, exponent[0])), exactly(power(base, exponent[1])))


def _hull(a: Range, b: Range) -> Range:
    return min(a[0], b[0]), max(a[1], b[1])


def range_of_min(a: Range, b: Range) -> Range:
    return min(a[0], b[0]), min(a[1], b[1])


def range_of_max(a: Range, b: Range) -> Range:
    return max(a[0], b[0]), max(a[1], b[1])


def range_of_exp(a: Range) -> Range:
    return exp(a[0]), exp(a[1])


def range_of_log(a: Range) -> Range:
    return log(max(a[0], 0.0)), log(a[1])


def range_of_sin(a: Range) -> Range:
    middle, reach = sin((a[0] + a[1]) / 2), (a[1] - a[0]) / 2  # the slope is at most 1
    return (max(-1.0, middle - reach), min(1.0, middle + reach)) if reach < 2 else (-1.0, 1.0)


def range_of_cos(a: Range) -> Range:
    return range_of_sin((a[0] + pi / 2, a[1] + pi / 2))


def range_of_floor(a: Range) -> Range:
    return floor(a[0]), floor(a[1])


def range_of_mod(a: Range, period: Range) -> Range:
    return _hull(exactly(0), period)


def range_of_less(a: Range, b: Range) -> Range:
    return 1.0 * (a[1] < b[0]), 1.0 * (a[0] < b[1])


def range_of_not(test: Range) -> Range:
    return 1 - test[1], 1 - test[0]


def range_of_if(test: Range, then: Range, otherwise: Range) -> Range:
    if test[0]:
        return then
    return _hull(then, otherwise) if test[1] else otherwise
