"""The noise terms of an SDE: each adds a size times an increment dW to one flow."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from sirlab.algebra.codegen import Formulas
from sirlab.algebra.flows import flow_symbols
from sirlab.algebra.system import System

if TYPE_CHECKING:
    from sirlab.epidemic import Flow


class Term(NamedTuple):
    flow: int
    size: sp.Expr
    increment: sp.Symbol


@dataclass(frozen=True)
class Noise:
    """Its symbols are SymPy's dummies, so that a user's own sigma_beta stays another symbol."""

    terms: tuple[Term, ...]
    increments: tuple[sp.Symbol, ...]  # one for each Wiener process
    sigmas: tuple[sp.Symbol, ...]  # one for each noisy parameter
    is_demographic: bool

    def formulas(self, system: System) -> Formulas:
        """Each flow's rate, then each term's size. The sigmas follow the epidemic's parameters."""
        found = system.with_switches((*(f.rate for f in system.flows), *(term.size for term in self.terms)))[
            0
        ]
        return replace(found, parameters=found.parameters + self.sigmas)


@lru_cache(maxsize=128)
def noise_of(flows: tuple[Flow, ...], parameters: tuple[str, ...] | None, shared: bool) -> Noise:
    """White noise on the named parameters, or demographic noise if `parameters` is None."""
    if parameters is None:
        increments = tuple(flow_symbols(flows, "dW"))
        terms = [Term(k, sp.sqrt(flow.rate), increments[k]) for k, flow in enumerate(flows)]
        return Noise(tuple(terms), increments, (), is_demographic=True)
    terms, common = [], sp.Dummy("dW")
    sigmas = tuple(sp.Dummy(f"sigma_{name}") for name in parameters)
    for name, sigma in zip(parameters, sigmas, strict=True):
        increment = common if shared else sp.Dummy(f"dW_{name}")
        terms += [Term(k, sigma * slope, increment) for k, slope in _slopes(flows, sp.Symbol(name)).items()]
    increments = tuple(dict.fromkeys(term.increment for term in terms))
    return Noise(tuple(terms), increments, sigmas, is_demographic=False)


def _slopes(flows: tuple[Flow, ...], parameter: sp.Symbol) -> dict[int, sp.Expr]:
    """What the parameter multiplies, in each flow that has it."""
    slopes = {k: slope for k, flow in enumerate(flows) if (slope := flow.rate.diff(parameter)) != 0}
    if not slopes:
        raise ValueError(f"noise names {parameter}, which multiplies no rate. Name a parameter that does.")
    for k, slope in slopes.items():
        if slope.has(parameter):
            raise ValueError(
                f"White noise on {parameter} needs rates that are linear in it, and {flows[k].rate} is not. "
                "Put the noise on a parameter that multiplies the rate."
            )
    return slopes
