"""Ito stochastic differential equations, by the Euler-Maruyama method. In a step, each flow moves

    rate dt + sqrt(rate) dW                     demographic noise, a W for each flow, or
    rate dt + sigma (d rate / d beta) dW        white noise on a parameter such as beta,

where dW ~ Normal(0, variance dt). Noise belongs to a flow, so what one compartment loses another
gains. A move is cut to the people who are there, so no count falls below zero. When noise runs a
flow backwards and is cut, the rest is owed: dropping it would speed the flow up on average.
"""

import math
import warnings
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.codegen import source_of
from sirlab.algebra.flows import drift, flow_symbols, net_change
from sirlab.algebra.notation import dt, equation
from sirlab.epidemic import Epidemic, Equations
from sirlab.epidemic.flow import Flow
from sirlab.models import jit
from sirlab.models.jit import address_of, call, compiled, generator_at
from sirlab.models.stepping import SLACK, Advance, SteppedModel, explain_fault
from sirlab.validation import number, one_of, shown


@compiled
def _steps(
    terms_at: Any,
    values: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    noisy_flow: np.ndarray,
    wiener: np.ndarray,
    sigma: np.ndarray,
    trace: float,
    owed: np.ndarray,
    edges: np.ndarray,
    rows: np.ndarray,
    random: Any,
) -> int:
    """Fill in the rows. Returns -1, or the step at which a rate made no sense or dt was too long.

    `terms` holds the rates, then the noise terms. Noise term j adds sigma[j] terms[flows + j] dW[wiener[j]]
    to the flow noisy_flow[j].
    """
    rng, flows = generator_at(random), len(source)
    outside = rows.shape[1] - flows
    state, leaving = np.full(outside + 1, math.inf), np.zeros(outside + 1)
    terms, moved = np.zeros(flows + len(sigma)), np.zeros(flows)
    dW = np.zeros(wiener.max() + 1 if len(wiener) else 0)
    for place in range(outside):
        state[place] = rows[0, place]

    for k in range(len(edges) - 1):
        dt = edges[k + 1] - edges[k]
        for j in range(len(dW)):
            dW[j] = math.sqrt(dt) * rng.standard_normal()
        call(terms_at, state, values, edges[k], edges[k], terms)
        for flow in range(flows):
            if not 0 <= terms[flow] < math.inf:
                return k
            moved[flow] = terms[flow] * dt - owed[flow] if terms[flow] > 0 else 0.0
            leaving[source[flow]] += terms[flow] * dt
        for place in range(outside):  # a mere trace of a person may be used up in any step
            if leaving[place] > state[place] * (1 + SLACK) and not 0 < state[place] < trace:
                return k
            leaving[place] = 0
        for j in range(len(sigma)):
            moved[noisy_flow[j]] += sigma[j] * terms[flows + j] * dW[wiener[j]]

        for flow in range(flows):
            amount = min(max(moved[flow], -state[target[flow]]), state[source[flow]])
            if not abs(amount) < 1e300:
                return k
            owed[flow] = max(amount - moved[flow], 0.0)
            state[source[flow]] -= amount
            state[target[flow]] += amount
            rows[k + 1, outside + flow] = rows[k, outside + flow] + amount
        for place in range(outside):
            rows[k + 1, place] = state[place]
    return -1


class SDEModel(SteppedModel):
    """Real-valued counts with noise: demographic by default, which needs counts rather than proportions.

    `noise={"beta": 0.05}` turns beta dt into beta dt + 0.05 dW instead. Each noisy parameter has
    its own Wiener process, unless `shared_noise` is true. Noise can run a flow backwards for a
    moment, so incidence over a short time may be negative.
    """

    name = "SDE"
    _stepwise = False
    _threaded = jit.COMPILING

    def __init__(
        self,
        epidemic: Epidemic,
        dt: float = 0.01,
        noise: Mapping[str, float] | None = None,
        shared_noise: bool = False,
    ) -> None:
        super().__init__(epidemic, dt)
        if noise is not None and not isinstance(noise, Mapping):
            raise ValueError(
                f"noise names parameters and their noise, as in {{'beta': 0.05}}, not {shown(noise)}."
            )
        if noise is None and shared_noise:
            raise ValueError(
                "shared_noise is for noise on parameters. Name them, as in noise={'beta': 0.05}."
            )
        if (
            noise is None
            and epidemic.population <= 1
            and any(count % 1 for count in epidemic.initial.values())
        ):
            warnings.warn(
                "These look like proportions, but demographic noise takes them for one person in all. "
                "Give the real population, as in N=1000, or use noise={...} on parameters.",
                stacklevel=2,
            )
        self.shared_noise = bool(shared_noise)
        self.noise = noise and {
            one_of("A name in noise", name, epidemic.parameters): number(
                f"The noise on {name}", size, minimum=0
            )
            for name, size in noise.items()
        }
        self._terms = _noise_terms(epidemic.flows, None if noise is None else tuple(noise))
        self._source = source_of(
            epidemic.kinetics.like_rates(
                [flow.rate for flow in epidemic.flows] + [size for *_, size in self._terms]
            )
        )
        causes = list(dict.fromkeys(cause for _, cause, _ in self._terms))
        self._noisy_flow = np.array([flow for flow, _, _ in self._terms], np.uint32)
        self._wiener = np.array(
            [0 if shared_noise else causes.index(c) for _, c, _ in self._terms], np.uint32
        )
        self._sigma = np.array(
            [self.noise[cause] if self.noise else 1.0 for _, cause, _ in self._terms], float
        )

    def _start(self, rng: np.random.Generator) -> Advance:
        kinetics, terms_at = self.epidemic.kinetics, jit.function_from(self._source)
        trace, owed = min(1.0, self.epidemic.population / 1000 or 1.0), np.zeros(len(kinetics.flows))
        noise = self._noisy_flow, self._wiener, self._sigma, trace, owed

        def advance(values: np.ndarray, edges: np.ndarray, rows: np.ndarray) -> None:
            random = address_of(rng)
            fault = _steps(terms_at, values, kinetics.source, kinetics.target, *noise, edges, rows, random)
            explain_fault(kinetics, values, edges, rows, fault)

        return advance

    def equations(self) -> Equations:
        """dX = drift dt + noise dW for each compartment. sigma_beta stands for the noise on beta."""
        flows, rows = self.epidemic.flows, {}
        noise = [sp.S.Zero] * len(flows)
        for flow, cause, size in self._terms:
            sigma = sp.Symbol(f"sigma_{cause}") if self.noise else 1
            noise[flow] += sigma * size * sp.Symbol("dW" if self.shared_noise else f"dW_{cause}")
        for name, change in zip(
            self.epidemic.compartments, drift(self.epidemic.flows, self.epidemic.compartments), strict=True
        ):
            rows[name] = equation(sp.Symbol(f"d{name}"), change * dt + net_change(flows, noise, name))
        return Equations(rows, self.epidemic.compartments)


@lru_cache(maxsize=128)
def _noise_terms(
    flows: tuple[Flow, ...], parameters: tuple[str, ...] | None
) -> list[tuple[int, str, sp.Expr]]:
    """(the flow, what causes the noise, its size) for each noise term."""
    if parameters is None:
        causes = [symbol.name.removeprefix("W_") for symbol in flow_symbols(flows, "W")]
        return [(k, causes[k], sp.sqrt(flow.rate)) for k, flow in enumerate(flows)]
    terms = []
    for symbol in map(sp.Symbol, parameters):
        if not any(flow.rate.diff(symbol) != 0 for flow in flows):
            raise ValueError(f"noise names {symbol}, which multiplies no rate. Name a parameter that does.")
        for k, flow in enumerate(flows):
            slope = flow.rate.diff(symbol)
            if slope.has(symbol):
                raise ValueError(
                    f"White noise on {symbol} needs rates that are linear in it, and {flow.rate} is not. "
                    "Put the noise on a parameter that multiplies the rate."
                )
            if slope != 0:
                terms.append((k, symbol.name, slope))
    return terms
