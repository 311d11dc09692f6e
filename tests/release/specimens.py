"""The objects that store.py pickles, made as the manual says."""

import networkx as nx
import numpy as np
import sympy as sp
from scipy import stats

import sirlab
from sirlab import Epidemic, Flow
from sirlab.fitting import fit_chain, fit_households


def epidemics():
    flu = sirlab.sir(1.66, 0.44, N=40, I0=4)
    ages = flu.stratify(
        {"0-19": 15, "20+": 25},
        [[2, "mixing"], [0.5, 1]],
        first_cases="0-19",
        parameters={"gamma": {"0-19": 0.3}, "mixing": 0.8, "ageing": sirlab.Schedule({0: 0.05, 2: 0.1})},
        moves=[[0, "ageing"], [0, 0]],
    )
    infection, recovery = flu.flows
    towns = {f"town {k}": 8 + k for k in range(7)}
    return {
        "plain": flu,
        "seasons": Epidemic(
            [
                Flow("S", "I", "beta*(1 + cos(t)/2)*S*I/N"),
                Flow("I", "R", "I/3 if t > 1 else 0"),
                Flow(None, "S", "lambda*N"),
            ],
            {"beta": sirlab.Schedule({0: 0.9, 2: 0.4}), "lambda": 0.01},
            {"S": 36, "I": 4, "R": 0},
            time_unit="weeks",
        ),
        "pulses": Epidemic(
            [infection, recovery, Flow("S", "R", "S/2 if t % 2 < 0.5 else 0")], flu.parameters, flu.initial
        ),
        "groups": ages,
        "stratified twice": ages.stratify({"port": 40, "hill": 80}, [[1, 0.1], [0.05, 1]]),
        "many flows": flu.stratify(towns, np.eye(7), moves=np.full((7, 7), 0.05)),
        "non-hosts": Epidemic(
            [Flow("S", "I", "b*S*W"), recovery, Flow(None, "W", "shed*I"), Flow("W", None, "W")],
            {"b": 0.01, "gamma": 0.25, "shed": 2},
            {"S": 36, "I": 4, "R": 0, "W": 0},
            infected=["I", "W"],
            non_hosts=["W"],
        ),
        "unnamed tally": Epidemic(
            [infection, recovery, Flow(None, "C", "beta*S*I/N")],
            flu.parameters,
            {**flu.initial, "C": 0},
            non_hosts=[],  # fee0cf1 stored it without this argument, which later releases ask for
        ),
        "criss-cross": Epidemic(
            [
                Flow("Sf", "If", "beta*Sf*Im/(Sm + Im)"),
                Flow("Sm", "Im", "beta*Sm*If/(Sf + If)/2"),
                *(Flow(f"I{sex}", f"S{sex}", f"gamma*I{sex}") for sex in "fm"),
                *(Flow(None, f"S{sex}", f"mu*(S{sex} + I{sex})") for sex in "fm"),
                *(Flow(X, None, f"mu*{X}") for X in ("Sf", "If", "Sm", "Im")),
            ],
            {"beta": 1.5, "gamma": 0.4, "mu": 0.02},
            {"Sf": 18, "If": 2, "Sm": 17, "Im": 3},
            infected=["If", "Im"],
        ),
        "unnamed A": Epidemic(
            [
                Flow("S", "A", "(1 - p)*beta*S*(I + A/2)/N"),
                Flow("S", "I", "p*beta*S*(I + A/2)/N"),
                Flow("A", "R", "gamma*A"),
                recovery,
            ],
            {**flu.parameters, "p": 0.6},
            {"S": 35, "A": 1, "I": 4, "R": 0},
        ),
    }


def contact_graph():
    return nx.relabel_nodes(nx.circulant_graph(40, [1, 2, 5]), {2: "c"})


def models(epidemic):
    """Every step is given, so that a later release should make the same models of these calls."""
    flu, seasons, ages = epidemic["plain"], epidemic["seasons"], epidemic["groups"]
    weighted = contact_graph()
    nx.set_edge_attributes(weighted, {edge: 1 + k % 3 for k, edge in enumerate(weighted.edges)}, "hours")
    return {
        "ode": sirlab.ODEModel(seasons, "rk4", 0.5),
        "dtmc": sirlab.DTMCModel(flu, 0.5),
        "chain": sirlab.BinomialChainModel(seasons, 0.5),
        "sde": sirlab.SDEModel(flu, 0.25, noise={"beta": 0.1}),
        "gillespie": sirlab.GillespieModel(seasons),
        "individual": sirlab.IndividualModel(flu, 0.5, {"I": stats.gamma(2)}),
        "graph": sirlab.GraphModel(flu, contact_graph(), initial_infected=[0, 1, "c", 3]),
        "weighted graph": sirlab.GraphModel(
            flu.replace(S0=34), weighted, weight="hours", initial_nodes={"R": [7, 8]}
        ),
        "per-edge graph": sirlab.GraphModel.per_edge(contact_graph(), 0.4, 0.5, ["c"]),
        "reed-frost": sirlab.BinomialChainModel.reed_frost(0.1, 20, 2),
        "grouped ode": sirlab.ODEModel(ages, rtol=1e-8),
        "grouped dtmc": sirlab.DTMCModel(ages, 0.125),
        "grouped chain": sirlab.BinomialChainModel(ages, 0.125, "linear"),
        "grouped sde": sirlab.SDEModel(ages, 0.25),
        "grouped gillespie": sirlab.GillespieModel(ages),
        "grouped individual": sirlab.IndividualModel(ages, 0.5, {"I": 2}),
    }


def models_without_dt(epidemic):
    kinds = "ODEModel", "DTMCModel", "BinomialChainModel", "SDEModel", "IndividualModel"
    slow = {name: epidemic[name].replace(beta=0.2) for name in ("plain", "groups")}
    return {f"{kind}, {name}": getattr(sirlab, kind)(slow[name]) for kind in kinds for name in slow}


def runs(epidemic, model):
    made = {name: each.run(4, seed=1) for name, each in model.items() if name != "grouped ode"}
    made["grouped ode"] = model["grouped ode"].run(times=np.arange(5))
    for name in epidemic.keys() - {"plain", "seasons", "groups"}:
        made[name] = sirlab.GillespieModel(epidemic[name]).run(2, seed=1)
    flu = epidemic["plain"]
    return made | {
        "gillespie, to the end": sirlab.GillespieModel(flu).run(seed=1),
        "chain, to the end": sirlab.BinomialChainModel(flu, 0.5).run(seed=1),
        "graph, to the end": model["graph"].run(seed=1),
        "one group": made["grouped gillespie"].group("20+"),
        "own": sirlab.Trajectory([0, 1], {"S": [9, 8], "I": [1, 2]}, time_unit="years"),
    }


def ensembles(epidemic, model):
    made = {name: each.run_many(2, times=np.arange(4), seed=2) for name, each in model.items()}
    return made | {
        "to the end": sirlab.GillespieModel(epidemic["plain"]).run_many(3, seed=2),
        "own": sirlab.Ensemble(sirlab.Trajectory([0, 1], {"S": [9, 9 - k], "I": [1, 1 + k]}) for k in (1, 2)),
    }


def fits():
    school, guess = sirlab.datasets.boarding_school(), sirlab.sir(1, 0.5, N=763)
    in_bed, rates = {"in_bed": "I"}, ["beta", "gamma"]
    weeks = {"t": [7, 14, 21, 28, 35, 42, 49, 56], "cases": [9, 41, 150, 290, 205, 74, 21, 6]}
    ages = sirlab.sir(0.1, 0.25, I0=10).stratify({"0-19": 2000, "20+": 6000}, [[9, 5], [1.7, 9]])
    reports = {
        "t": [7, 14, 21, 28, 35, 42],
        "children": [27, 270, 920, 480, 85, 15],
        "adults": [85, 610, 2390, 1570, 320, 48],
    }
    new_cases, groups = (
        dict.fromkeys(["children", "adults"], ("S", "I")),
        {"children": "0-19", "adults": "20+"},
    )
    plague = Epidemic(
        [Flow("S", "I", "beta*S*I"), Flow("I", "R", "alpha*I")],
        {"beta": 0.01, "alpha": 1},
        {"S": 254, "I": 7, "R": 0},
        time_unit="months",
    )
    return {
        "curve": sirlab.fit(guess, school, in_bed, rates),
        "new cases": sirlab.fit(
            sirlab.sir(0.5, 0.25), weeks, {"cases": ("S", "I")}, [*rates, "I0"], "poisson"
        ),
        "overdispersed": sirlab.fit(
            guess, school, in_bed, {"beta": (0, 5), "gamma": None}, "negative_binomial", reporting=0.9
        ),
        "groups": sirlab.fit(ages, reports, new_cases, "beta", groups=groups),
        "households": fit_households(sirlab.datasets.common_cold()),
        "chain": fit_chain(plague, sirlab.datasets.eyam(), {"S": "S", "I": "I"}, ["alpha", "beta"]),
    }


def formulas(epidemic):
    """Each with the epidemic that gives it a value."""
    flu = epidemic["plain"]
    contacts, recovery = [[2, 1, 0.3], [0.5, 1, 0.2], [0.1, 0.4, 1]], {"gamma": [0.3, 0.5, 0.4]}
    three = flu.stratify({"a": 15, "b": 25, "c": 10}, contacts, parameters=recovery)
    two = sirlab.sis(1.66, 0.44).stratify({"a": 15, "b": 25}, [[2, 1], [0.5, 1]])
    return {
        "R0": (flu, flu.R0()),
        "R0 with non-hosts": (epidemic["non-hosts"], epidemic["non-hosts"].R0()),
        "R0 of two groups": (two, two.R0()),
        "R0 of three groups": (three, three.R0()),
        "next-generation matrix": (three, three.next_generation_matrix()),
        "root of a cubic": (two, two.equilibria()[-1][sp.Symbol("I_a")]),
        **{name: (epidemic[name], epidemic[name].equations()) for name in ("seasons", "pulses", "groups")},
    }


def things_to_store():
    """Everything, under names such as "run/graph"."""
    epidemic = epidemics()
    model = models(epidemic)
    run = runs(epidemic, model)
    kinds = {
        "epidemic": epidemic,
        "model": model,
        "model without dt": models_without_dt(epidemic),
        "run": run,
        "ensemble": ensembles(epidemic, model),
        "fit": fits(),
        "formula": formulas(epidemic),
        "equations": {name: model[name].equations() for name in list(model)[:7]},
        "part": {
            "flow": epidemic["pulses"].flows[-1],
            "schedule": epidemic["seasons"].parameters["beta"],
            "peak": run["gillespie"].peak(),
        },
    }
    return {f"{kind}/{name}": things[name] for kind, things in kinds.items() for name in sorted(things)}
