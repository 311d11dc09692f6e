"""Store what the sirlab in the current folder offers and writes, for later releases to be held to.

python PATH/TO/store.py FOLDER      # from the top of a checkout of the release
"""

import inspect
import json
import pickle
import shutil
import sys
import zipfile
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import networkx as nx
import numpy as np
import sympy as sp
from scipy import stats

PUBLIC_MODULES = "agents checks cli data datasets epidemic exact fitting results"
SHEET = "05_continuous_time"


def public_objects():
    """Each public name, such as "sirlab.Epidemic.R0", with the thing that it names."""
    for module in ["sirlab", *(f"sirlab.{name}" for name in PUBLIC_MODULES.split())]:
        for name in import_module(module).__all__:
            found = getattr(import_module(module), name)
            yield f"{module}.{name}", found
            for owner in found.__mro__ if inspect.isclass(found) else ():
                for member in vars(owner) if owner.__module__.startswith("sirlab") else ():
                    if not member.startswith("_"):
                        yield f"{module}.{name}.{member}", getattr(found, member)


def arguments_of(thing):
    """[name, kind, default] for each argument, or None if it is not called."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Warning)):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(thing).parameters.values()
    ]


def describe(thing):
    """What a user can read from a stored object, as plain data."""
    import sirlab

    if isinstance(thing, sirlab.Ensemble):
        return [thing.seed, thing.mean()["I"].round(6).tolist(), [describe(run) for run in thing]]
    if isinstance(thing, sirlab.Trajectory):
        flows = [(flow.source, flow.target) for flow in thing.epidemic.flows] if thing.epidemic else []
        moved = [thing.incidence(*flow).round(6).tolist() for flow in flows]
        table = thing.to_frame().to_dict("list")
        return [table, moved, thing.seed, thing.stepwise, thing.time_unit, describe(thing.epidemic)]
    if isinstance(thing, sirlab.fitting.Fit):
        return [dict(thing.parameters), round(thing.aic, 6), describe(thing.epidemic)]
    if isinstance(thing, sirlab.Model):
        return [type(thing).__name__, repr(thing.equations()), describe(thing.replace().epidemic)]
    return repr(thing)


def history_of(run):
    infections = run.infections().to_dict("list")
    return [list(run.states_at(1.5).items()), run.node_history("c"), infections]


def things_to_store():
    import sirlab
    import sirlab.fitting

    flu = sirlab.sir(1.66, 0.44, N=40, I0=4)
    seasons = sirlab.Epidemic(
        [
            sirlab.Flow("S", "I", "beta*(1 + cos(t)/2)*S*I/N"),
            sirlab.Flow("I", "R", "I/3 if t > 1 else 0"),
            sirlab.Flow(None, "S", "lambda*N"),
        ],
        {"beta": sirlab.Schedule({0: 0.9, 2: 0.4}), "lambda": 0.01},
        {"S": 36, "I": 4, "R": 0},
        time_unit="weeks",
    )
    graph = nx.relabel_nodes(nx.circulant_graph(40, [1, 2, 5]), {2: "c"})
    models = {
        "ode": sirlab.ODEModel(seasons, "rk4", 0.5),
        "dtmc": sirlab.DTMCModel(flu, 0.5),
        "chain": sirlab.BinomialChainModel(seasons, 0.5),
        "sde": sirlab.SDEModel(flu, 0.25, noise={"beta": 0.1}),
        "gillespie": sirlab.GillespieModel(seasons),
        "individual": sirlab.IndividualModel(flu, 0.5, {"I": stats.gamma(2)}),
        "graph": sirlab.GraphModel(flu, graph, initial_infected=[0, 1, "c", 3]),
    }
    things = {"epidemic": flu, "seasons": seasons, "flow": flu.flows[0], "equations": flu.equations()}
    things["schedule"] = seasons.parameters["beta"]
    a, b = sp.symbols("a b")
    things["R0"] = sirlab.epidemic.analysis.spectral_radius(a, b, 1, b, a, 1, 1, 1, a)
    things["root"] = sirlab.epidemic.solving.polyroot(0, a, b, 1, 1)
    things["own run"] = sirlab.Trajectory([0, 1], {"S": [9, 8], "I": [1, 2]}, time_unit="years")
    for name, model in models.items():
        things[f"{name} model"] = model
        things[f"{name} run"] = model.run(4, seed=1)
        things[f"{name} ensemble"] = model.run_many(3, times=np.arange(5), seed=2)
    things["peak"] = things["gillespie run"].peak()
    things["graph run, asked for a node"] = models["graph"].run(4, seed=1)
    things["graph run, asked for a node"].states_at(1)
    things["graph run, asked for infections"] = models["graph"].run(4, seed=1)
    things["graph run, asked for infections"].infections()
    school = sirlab.datasets.boarding_school()[["t", "in_bed"]].to_dict("list")
    things["fit"] = sirlab.fit(flu.replace(N=763, I0=1), school, {"in_bed": "I"}, ["beta", "gamma"])
    return things, history_of(models["graph"].run(4, seed=1))


def store_course(archive):
    """A course folder in which a sheet is worked and a lesson edited. Two parts stand for the whole."""
    from sirlab import cli

    with TemporaryDirectory() as scratch, mock.patch.object(cli, "open_lab"):
        folder = Path(scratch)
        cli.main(["lab", scratch])
        shutil.copy(folder / "exercises" / "solutions" / f"{SHEET}.ipynb", folder / "exercises")
        with (folder / "docs" / "models.md").open("a", encoding="utf-8") as page:
            page.write("\nMy own note.\n")
        (folder / "notes.txt").write_text("Ask about thinning.\n", encoding="utf-8")
        kept = [".sirlab-course.json", "notes.txt", "docs/*.md", "exercises/questions/*.py"]
        kept += [f"exercises/{SHEET}.ipynb", "exercises/solutions/*.ipynb"]
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_LZMA) as packed:
            for path in sorted(path for pattern in kept for path in folder.glob(pattern)):
                packed.write(path, path.relative_to(folder).as_posix())


def main(folder):
    folder.mkdir(parents=True)
    lines = [
        f" {json.dumps(name)}: {json.dumps(arguments_of(each))}"
        for name, each in dict(public_objects()).items()
    ]
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    things, history = things_to_store()
    with zipfile.ZipFile(folder / "pickles.zip", "w", zipfile.ZIP_LZMA) as packed:
        for name, thing in things.items():
            packed.writestr(f"{name}.pickle", pickle.dumps(thing))
        readings = {name: describe(thing) for name, thing in things.items()} | {"graph history": history}
        packed.writestr("readings.json", json.dumps(readings))
    store_course(folder / "course.zip")
    names = sorted(
        path.as_posix() for part in ("notebooks", "exercises") for path in Path(part).glob("*.ipynb")
    )
    (folder / "notebooks.txt").write_text("\n".join(names) + "\n", encoding="utf-8")


if __name__ == "__main__":
    sys.path.insert(0, str(Path.cwd()))
    main(Path(sys.argv[1]))
