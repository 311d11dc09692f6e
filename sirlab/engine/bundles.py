"""Flows whose rates differ only by a number, such as those from one town to each of the others.

Such a bundle can be followed as one flow, and then shared out in fixed proportions. With 40 towns, that
leaves 200 rates to work out in place of 4,760.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from itertools import accumulate
from typing import Any

from sirlab.algebra.system import System, once_for_each_structure


@once_for_each_structure
def bundles_of(system: System) -> list[dict[int, float]]:
    """For each bundle: its flows, each with its rate as a multiple of the first one's."""
    bundles: dict[tuple, dict[int, Any]] = {}
    for flow, rate in enumerate(system.formulas.expressions):
        number, rest = rate.as_coeff_Mul() if rate != 0 else (1, rate)
        bundles.setdefault((system.source[flow], rest, number > 0), {})[flow] = number
    return [
        {flow: float(number / each[min(each)]) for flow, number in each.items()} for each in bundles.values()
    ]


def bundled(system: System) -> tuple[System, Callable[[int, float], int]]:
    """A system that has a rate for each bundle, and a function that picks one of a bundle's flows."""
    bundles, fewer = bundles_of(system), copy(system)
    totals = [system.formulas.expressions[min(each)] * sum(each.values()) for each in bundles]
    fewer.flows = tuple(system.flows[min(each)] for each in bundles)
    fewer.formulas = replace(system.formulas, expressions=tuple(totals))

    first = [0, *accumulate(map(len, bundles))]
    flows = [flow for each in bundles for flow in each]
    ends = [end / sum(each.values()) for each in bundles for end in accumulate(each.values())]

    def pick(bundle: int, uniform: float) -> int:
        k = int(first[bundle])
        while ends[k] <= uniform and k + 1 < first[bundle + 1]:
            k += 1
        return int(flows[k])

    return fewer, pick
