"""What a user can read from a stored object, as plain data. A format's readings must never change."""

import json
import warnings

import numpy as np
import sympy as sp

import sirlab
import sirlab.fitting

TIMES = 0, 1.25, 2.25  # on each side of the changes in the stored rates


def as_stored(value):
    return json.loads(json.dumps(value, default=lambda array: array.tolist()))


def history_of(run):
    infections = run.infections().to_dict("list")
    return [list(run.states_at(1.5).items()), run.node_history("c"), infections]


def format_1(thing):
    if isinstance(thing, sirlab.Ensemble):
        return [thing.seed, thing.mean()["I"].round(6).tolist(), [format_1(run) for run in thing]]
    if isinstance(thing, sirlab.Trajectory):
        flows = [(flow.source, flow.target) for flow in thing.epidemic.flows] if thing.epidemic else []
        moved = [thing.incidence(*flow).round(6).tolist() for flow in flows]
        table = thing.to_frame().to_dict("list")
        return [table, moved, thing.seed, thing.stepwise, thing.time_unit, format_1(thing.epidemic)]
    if isinstance(thing, sirlab.fitting.Fit):
        return [dict(thing.parameters), round(thing.aic, 6), format_1(thing.epidemic)]
    if isinstance(thing, sirlab.Model):
        return [type(thing).__name__, repr(thing.equations()), format_1(thing.replace().epidemic)]
    return repr(thing)


def format_2(thing):
    """Only data: no wording, and no random draws."""
    for kind, read in [
        (sirlab.Epidemic, of_epidemic),
        (sirlab.Model, of_model),
        (sirlab.Trajectory, of_run),
        (sirlab.Ensemble, of_ensemble),
        (sirlab.fitting.Fit, of_fit),
        (sirlab.Flow, lambda flow: [flow.source, flow.target, names_in(flow.rate)]),
        (sirlab.Schedule, lambda schedule: [schedule.at(t) for t in TIMES]),
        (sirlab.Peak, lambda peak: [peak.time, peak.count]),
        (sirlab.Equations, lambda equations: [[names_in(side) for side in each.args] for each in equations]),
        (tuple, lambda pair: of_formula(*pair)),
    ]:
        if isinstance(thing, kind):
            return read(thing)
    raise TypeError(f"There is no reading of a {type(thing).__name__}.")


def names_in(expression):
    return sorted(symbol.name for symbol in expression.atoms(sp.Symbol))


def of_epidemic(epidemic):
    state = {name: count + k + 1 for k, (name, count) in enumerate(epidemic.initial.items())}
    return {
        "compartments": epidemic.compartments,
        "initial": dict(epidemic.initial),
        "parameters": {
            name: format_2(value) if isinstance(value, sirlab.Schedule) else value
            for name, value in epidemic.parameters.items()
        },
        "flows": [(flow.source, flow.target) for flow in epidemic.flows],
        "rates": [epidemic.rates(state, t) for t in TIMES],
        "groups": list(epidemic.groups.items()),
        **{name: getattr(epidemic, name) for name in ("infected", "non_hosts", "population", "closed")},
        "time_unit": epidemic.time_unit,
    }


def of_model(model):
    found = {"class": type(model).__name__, "epidemic": of_epidemic(model.epidemic)}
    if isinstance(model, sirlab.GraphModel):
        found["edges"] = sorted(sorted(map(str, edge)) for edge in model.graph.edges)
        found["rate_per_edge"] = model.rate_per_edge
    return found


def of_run(run):
    epidemic = run.epidemic
    found = {name: getattr(run, name) for name in ("t", "compartments", "seed", "stepwise", "time_unit")}
    found["counts"] = {name: run[name] for name in run.compartments}
    found["final_size"] = run.final_size()
    if epidemic:
        found["epidemic"] = of_epidemic(epidemic)
        found["counts"] |= {name: run[name] for name in epidemic.compartments}
        found["incidence"] = [run.incidence(flow.source, flow.target) for flow in epidemic.flows]
        found["groups"] = {name: of_run(run.group(name)) for name in epidemic.groups}
    if hasattr(run, "infections"):
        found["history"] = history_of(run)
    return found


def of_ensemble(runs):
    found = {"seed": runs.seed, "final_size": runs.final_size(), "runs": [of_run(run) for run in runs.runs]}
    if all(np.array_equal(run.t, runs.runs[0].t) for run in runs.runs):
        found |= {"t": runs.t, "I": runs["I"], "mean": runs.mean()["I"]}
    return found


def of_fit(fit):
    found = {name: getattr(fit, name) for name in ("log_likelihood", "aic", "sum_of_squares", "dispersion")}
    columns = "observed", "expected", "residual", "standardised"
    return found | {
        "parameters": dict(fit.parameters),
        "intervals": dict(fit.intervals),
        "residuals": {name: fit.residuals[name].to_numpy() for name in columns},
        "epidemic": of_epidemic(fit.epidemic),
    }


def of_formula(epidemic, formula):
    if isinstance(formula, sirlab.Equations):
        return {X: [epidemic.value(formula[X].rhs, t) for t in TIMES] for X in epidemic.compartments}
    return [names_in(formula), epidemic.value(formula, 0)]


def read(thing, format):
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # advice on unnamed compartments
        return as_stored({1: format_1, 2: format_2}[format](thing))
