"""The numbers beside an explorer's picture."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.rest import Undetermined
from sirlab.algebra.roles import routes_of
from sirlab.algebra.threshold import (
    as_it_is,
    largest_eigenvalue,
    matrix_at_rest,
    matrix_in,
    with_moves_joined,
)
from sirlab.display.style import count_unit
from sirlab.epidemic import Epidemic, Schedule
from sirlab.epidemic.doubts import maybe_not_hosts, require_infected
from sirlab.models.base import Model, arguments_of
from sirlab.models.binomial_chain import REED_FROST_FLOWS, BinomialChainModel
from sirlab.models.graph import GraphModel
from sirlab.results import Ensemble, Trajectory
from sirlab.results.ensemble import major_threshold
from sirlab.results.peaks import highest_row
from sirlab.results.trajectory import end_of


def as_text(value: Any) -> str:
    """A number to three figures, or whole if it is larger; anything else as it prints."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real | sp.Float):
        return str(value)
    value = float(value)
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def table(returned: Any, given: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    """Rows of read-outs: the view's own if it returned a dictionary, or else those of its results."""
    if not isinstance(returned, Mapping):
        returned = {
            label: threshold(given["models"][label]) | outcome(result)
            for label, result in given.get("results", {}).items()
        }
    rows = returned if all(isinstance(row, Mapping) for row in returned.values()) else {"": returned}
    return {
        str(label) if len(rows) > 1 else "": {str(k): as_text(v) for k, v in row.items()}
        for label, row in rows.items()
    }


def threshold(model: Model) -> dict[str, Any]:
    """R0 under a name that says which R0 it is, or nothing where no formula holds."""
    epidemic = model.epidemic
    if epidemic.flows == REED_FROST_FLOWS:
        return {"R₀ = p (N − 1)": epidemic.value("p") * (epidemic.population - 1)}
    if isinstance(model, GraphModel):
        return _graph_threshold(model)
    if getattr(model, "durations", None):  # periods with their own distributions: the rates do not give R0
        return {}
    if not epidemic.infected:
        return {}
    try:
        require_infected(epidemic, "R0")
        system = with_moves_joined(epidemic.system)
        try:
            value = largest_eigenvalue(matrix_at_rest(system, 0))
        except Undetermined:
            return {"R at the start": largest_eigenvalue(matrix_in(as_it_is(system), 0))}
    except ValueError:
        return {"R₀": "undefined"}
    if _varies(epidemic):
        return {"R₀ at t = 0": value}
    if arguments_of(model).get("noise"):
        return {"R₀ without noise": value}
    return {"R₀ as dt → 0" if isinstance(model, BinomialChainModel) else "R₀": value}


def _varies(epidemic: Epidemic) -> bool:
    scheduled = any(isinstance(value, Schedule) for value in epidemic.parameters.values())
    return scheduled or any(flow.rate.has(sp.Symbol("t")) for flow in epidemic.flows)


def _graph_threshold(model: GraphModel) -> dict[str, Any]:
    """For SIR: the transmissibility times the mean excess degree. It ignores clustering."""
    epidemic, network = model.epidemic, model.network
    degree = np.diff(network.start)  # numbers of neighbours; network.degree sums their weights
    found = {"Mean degree": degree.mean()}
    is_sir = [(flow.source, flow.target) for flow in epidemic.flows] == [("S", "I"), ("I", "R")]
    if is_sir and degree.any() and np.array_equal(degree, network.degree) and not _varies(epidemic):
        S, I = sp.symbols("S I")
        per_edge, recovery = epidemic.flows[0].rate / (S * I), epidemic.flows[1].rate / I
        if not sp.Tuple(per_edge, recovery).has(*sp.symbols(epidemic.compartments)):
            rate = model.rate_per_edge
            transmissibility = rate and rate / (rate + epidemic.value(recovery))
            found["R₀ if wired at random"] = transmissibility * (degree @ (degree - 1)) / degree.sum()
    return found


def outcome(result: Trajectory | Ensemble) -> dict[str, Any]:
    """Peak and final size. Of many runs: the medians of major outbreaks, and the proportion of the rest."""
    runs = result.runs if isinstance(result, Ensemble) else (result,)
    epidemic = runs[0].epidemic
    if epidemic is None or not {*epidemic.infected} & {*epidemic.hosts}:
        return {}
    if advice := _instead_of_totals(epidemic):
        return advice
    # With no I, the peak is that of a sum, which no curve in the picture shows.
    of = " of all infected" if "I" not in runs[0] and len(epidemic.infected) > 1 else ""
    try:
        sizes = np.array([run.final_size() for run in runs])
    except ValueError:  # a model that records no flows
        name = "Peak" if len(runs) == 1 else "Median peak"
        return {name + of: np.median([highest_row(run).count for run in runs])}
    going = np.array([is_going(run) for run in runs])
    if len(runs) == 1:
        time, count = highest_row(runs[0])
        people = "{:.1%}".format if count_unit(runs[0]) == "proportion" else as_text
        peak = f"{people(count)} at t = {as_text(time)}"
        return {f"Peak{of}": peak, "Final size": so_far(people(sizes[0]), going[0])}
    peaks = [
        highest_row(run).count for run, major in zip(runs, _major(epidemic, sizes), strict=True) if major
    ]
    middle = np.median(peaks) if peaks else "none"
    return {f"Median major peak{of}": middle} | size_summary(epidemic, sizes, going)


def _instead_of_totals(epidemic: Epidemic) -> dict[str, str]:
    suspects = maybe_not_hosts(epidemic)
    return {"No totals": f"name {', '.join(suspects[:4])} in non_hosts"} if suspects else {}


def is_going(run: Trajectory) -> bool:
    return end_of(run) is None


def so_far(text: str, going: bool | np.bool_) -> str:
    return f"{text} so far" if going else text


def size_summary(epidemic: Epidemic, sizes: np.ndarray, going: np.ndarray) -> dict[str, Any]:
    if advice := _instead_of_totals(epidemic):
        return advice
    major = _major(epidemic, sizes)
    size = so_far(as_text(np.median(sizes[major])), going[major].mean() > 0.5) if major.any() else "none"
    minor = so_far(f"{1 - major.mean():.0%}", going[~major].any())
    return {"Median major size": size, "Minor outbreaks": minor}


def _major(epidemic: Epidemic, sizes: np.ndarray) -> np.ndarray:
    return sizes > major_threshold(
        {name: epidemic.initial[name] for name in epidemic.hosts},
        epidemic.infected,
        routes_of(epidemic.flows),
    )
