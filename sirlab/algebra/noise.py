"""White noise on parameters: beta dt becomes beta dt + sigma_beta dW."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

if TYPE_CHECKING:
    from sirlab.epidemic import Flow


class Noise(NamedTuple):
    """Its symbols are SymPy's dummies, so that a user's own sigma_beta stays another symbol."""

    terms: tuple[sp.Expr, ...]  # what each flow's move gains, such as sigma_beta S I / N dW_beta
    sigmas: tuple[sp.Symbol, ...]  # one for each noisy parameter
    increments: tuple[sp.Symbol, ...]  # one for each Wiener process


@lru_cache(maxsize=128)
def noise_of(flows: tuple[Flow, ...], parameters: tuple[str, ...], shared: bool) -> Noise:
    sigmas, common = [sp.Dummy(f"sigma_{name}") for name in parameters], sp.Dummy("dW")
    increments = [common if shared else sp.Dummy(f"dW_{name}") for name in parameters]
    terms = [sp.S.Zero] * len(flows)
    for name, sigma, dW in zip(parameters, sigmas, increments, strict=True):
        for k, slope in _slopes(flows, sp.Symbol(name)).items():
            terms[k] += sigma * slope * dW
    return Noise(tuple(terms), tuple(sigmas), tuple(dict.fromkeys(increments)))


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
