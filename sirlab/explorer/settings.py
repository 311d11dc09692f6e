"""Which controls a model offers, and the model that their values make."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from sirlab.display.labels import parameter_label, symbol
from sirlab.epidemic import Epidemic, Schedule
from sirlab.epidemic.counts import recounted
from sirlab.explorer.controls import Control, around, slider
from sirlab.models.base import Model, arguments_of
from sirlab.models.graph import GraphModel


class Settings:
    """The controls of several models. They share a control wherever they start from the same value."""

    def __init__(self, models: Mapping[str, Model], t_end: float | None) -> None:
        self._models = models
        offers = {label: _offered(model, t_end) for label, model in models.items()}
        self.controls: dict[str, Control] = {}
        # For each model: its own name for a setting, and the name of the control that sets it.
        self._names: dict[str, dict[str, str]] = {label: {} for label in models}
        for label, offer in offers.items():
            for name, control in offer.items():
                key = f"{name} (parameter)" if name in ("t_end", "runs") else name  # the explorer has its own
                starts = {other[name].first_value for other in offers.values() if name in other}
                if len(starts) > 1:
                    key, control = f"{key} ({label})", replace(control, label=f"{control.label} ({label})")
                self._names[label][name] = key
                self.controls.setdefault(key, control)

    def models(self, values: Mapping[str, Any]) -> dict[str, Model]:
        moved = {key for key, control in self.controls.items() if values[key] != control.first_value}
        made = {}
        for label, model in self._models.items():
            changes = {name: values[key] for name, key in self._names[label].items() if key in moved}
            made[label] = _changed(model, changes) if changes else model
        return made


def _offered(model: Model, t_end: float | None) -> dict[str, Control]:
    epidemic, controls = model.epidemic, dict[str, Control]()
    for name, value in epidemic.parameters.items():
        if isinstance(value, Schedule):
            controls |= _schedule_controls(epidemic, name, value, t_end)
        elif not (name == "N" and _N_is_population(epidemic)):
            controls[name] = _parameter_control(epidemic, name, parameter_label(epidemic, name), value)
    for name, size in _noise(model).items():
        high = float(f"{3 * size:.2g}") or 0.5
        controls[f"noise_{name}"] = slider(f"Noise on {symbol(name)}", 0, high, size)
    for name, control in _people_controls(model).items():
        controls.setdefault(name, control)  # a parameter of the same name comes first
    step = getattr(model, "dt", None)
    takes_dt = "dt" in inspect.signature(type(model).__init__).parameters  # given, or left at its default
    if step and takes_dt and epidemic.time_unit != "generations":
        low, high = (step / 2, step * 10) if step < 0.1 else (step / 10, max(step, 1))
        chosen = "; at most this, until moved" if getattr(model, "divides_steps", False) else ""
        controls.setdefault("dt", slider(f"Time step Δt ({epidemic.time_unit}{chosen})", low, high, step))
    return controls


def _noise(model: Model) -> Mapping[str, float]:
    noise = arguments_of(model).get("noise")
    return noise if isinstance(noise, Mapping) else {}


def _parameter_control(epidemic: Epidemic, name: str, label: str, value: float) -> Control:
    """A parameter is taken for a probability if a rate holds 1 minus it."""
    x = sp.Symbol(name)
    sums = {each for flow in epidemic.flows for each in flow.rate.atoms(sp.Add)}
    if 0 <= value <= 1 and (name == "p" or sums & {1 - x, x - 1}):
        return slider(label, 0, 1, value) if value >= 0.1 else around(label, value, most=1)
    return around(label, value)


def _schedule_controls(
    epidemic: Epidemic, name: str, schedule: Schedule, t_end: float | None
) -> dict[str, Control]:
    """beta_0, beta_1, ... are the values, and beta_t1, ... the change times, which cannot pass each other."""
    times, controls, meaning = schedule.times, {}, parameter_label(epidemic, name)
    for k, (time, value) in enumerate(zip(times, schedule.values, strict=True)):
        change = "the change" if len(times) == 2 else f"change {k}"
        if k:
            low = time - (time - times[k - 1]) * (0.9 if k == 1 else 0.45)
            high = time + 0.45 * (times[k + 1] - time) if k + 1 < len(times) else max(t_end or 0, 2 * time)
            controls[f"{name}_t{k}"] = slider(f"Time of {change} in {symbol(name)}", low, high, time)
        label = f"{meaning} after {change}" if k else f"{meaning} at first"
        control = _parameter_control(epidemic, name, label, value or max(schedule.values))
        ends = list(control.options.values())
        controls[f"{name}_{k}"] = control if value else slider(label, 0, ends[-1], 0)
    return controls


def _N_is_population(epidemic: Epidemic) -> bool:
    """Whether N means the population. A parameter N does only if it starts equal to it."""
    return epidemic.parameters.get("N", epidemic.population) == epidemic.population


def _people_controls(model: Model) -> dict[str, Control]:
    """The population N, and the first cases: I0, E0 and so on."""
    epidemic, arguments, people = model.epidemic.pooled, arguments_of(model), {}
    total, infected = epidemic.population, [name for name in epidemic.infected if name in epidemic.hosts]
    seeded = [name for name in infected if epidemic.initial[name]] or infected[:1]
    cases = sum(epidemic.initial[name] for name in seeded)
    are_proportions = abs(total - 1) < 1e-9 and not model.whole_people
    smallest = total
    if (
        total > cases
        and not are_proportions
        and not isinstance(model, GraphModel)
        and _N_is_population(epidemic)
    ):
        smallest = min(total, max(total // 10, 2 * cases, 2))
        people["N"] = slider("Population N", smallest, 10 * total, total, whole=total % 1 == 0)
    nodes_are_named = arguments.get("initial_infected") is not None or arguments.get("initial_nodes")
    for name in seeded if total > cases and not nodes_are_named else ():
        count = epidemic.initial[name]
        room = count + (smallest - cases) / len(seeded)  # so that they fit the smallest population
        label = f"Initial cases {name}₀" if len(name) == 1 else f"Initial cases in {name}"
        if are_proportions or count % 1:
            high = min(room, max(10 * count, 0.1))
            people[f"{name}0"] = slider(label, min(count / 10, high / 100), high, count)
        elif (high := int(min(room, max(20, 5 * count)))) > 1:
            people[f"{name}0"] = slider(label, min(count, 1), high, count, whole=True)
    return people


def _changed(model: Model, changes: dict[str, Any]) -> Model:
    epidemic, arguments = model.epidemic, dict[str, Any]()
    values = {name: changes[name] for name in epidemic.parameters if name in changes}
    for name, old in epidemic.parameters.items():
        if isinstance(old, Schedule):
            pieces = enumerate(zip(old.times, old.values, strict=True))
            values[name] = Schedule(
                {changes.get(f"{name}_t{k}", t): changes.get(f"{name}_{k}", v) for k, (t, v) in pieces}
            )
    cases = {
        n: changes[f"{n}0"] for n in epidemic.pooled.infected if f"{n}0" in changes.keys() - values.keys()
    }
    total = changes.get("N", epidemic.population) if _N_is_population(epidemic) else epidemic.population
    if cases or total != epidemic.population:
        values |= recounted(epidemic, cases, total)
    if values:
        arguments["epidemic"] = epidemic.replace(**values)
    if "dt" in changes and "dt" not in epidemic.parameters:
        arguments["dt"] = changes["dt"]
    if noise := _noise(model):
        arguments["noise"] = {name: changes.get(f"noise_{name}", size) for name, size in noise.items()}
    return model.replace(**arguments)
