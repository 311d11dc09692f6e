"""Classes that have moved. A pickle names each class by its module, so the old modules must still answer."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# The old module, then each class that it held and the module that holds it now.
MOVED = {
    "agents._stays": {"Exits": "agents.durations", "_Setting": "agents.durations"},
    "agents.stays": {"Exits": "agents.durations", "_Setting": "agents.durations"},
    "epidemic.analysis": {"spectral_radius": "algebra.reproduction"},
    "epidemic.codegen": {"Formulas": "algebra.codegen"},
    "epidemic.notation": {"Equations": "algebra.notation"},
    "epidemic.solving": {"polyroot": "algebra.solving"},
    "results.event_log": {"EventLog": "results.trajectory:Trajectory"},
    "models.events": {"Events": "engine.events"},
    "models.graph_history": {"History": "engine.history"},
    "models.network": {"Network": "engine.network"},
}


def keep_old_names() -> None:
    for old, homes in MOVED.items():
        module = sys.modules[f"sirlab.{old}"] = ModuleType(f"sirlab.{old}")
        vars(module)["__getattr__"] = partial(_find, homes)


def _find(homes: dict[str, str], name: str) -> Any:
    if name not in homes:
        raise AttributeError(name)
    module, _, new_name = homes[name].partition(":")
    return getattr(import_module(f"sirlab.{module}"), new_name or name)


def upgraded_epidemic(state: dict[str, Any]) -> dict[str, Any]:
    """An Epidemic of format 1 or 2. It keeps the infected and the hosts that its runs were counted with."""
    from sirlab.algebra.infection import other_populations

    non_hosts, strata = state.get("non_hosts"), state.get("strata")
    if non_hosts is None and (
        strata or other_populations(state["flows"], (*state["initial"],), vectors=True)
    ):
        non_hosts = ()
    return state | {"strata": strata, "named": {"infected": state["infected"], "non_hosts": non_hosts}}


def upgraded_model(state: dict[str, Any]) -> dict[str, Any]:
    """A Model of format 1 or 2 holds all its attributes, and its arguments among them."""
    state = {"network" if name == "_network" else name: value for name, value in state.items()}
    if state.get("dt") and "_pace" not in state and state["_arguments"].get("dt") is None:
        state["_arguments"] = state["_arguments"] | {"dt": state["dt"]}  # it keeps the step that it had
    return state


def upgraded_curve(state: dict[str, Any]) -> dict[str, Any]:
    """A fit's Curve of format 1 or 2 has no model, and one reporting proportion for all its columns."""
    state = {"distribution" if name == "law" else name: value for name, value in state.items()}
    if "model" not in state:
        state["reporting"] = {each.column: state["reporting"] for each in state["series"]}
    return {"model": None} | state


def upgraded_history(state: dict[str, Any]) -> dict[str, Any]:
    """A History of format 1 or 2 cannot play its run again, since the random numbers were used otherwise."""
    if "model" in state:
        state["epidemic"] = state.pop("model").epidemic
    return state | {"_start": None} if state.pop("_kind", None) else state
