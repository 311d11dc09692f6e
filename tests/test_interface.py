"""The public names, and a first use of them. tests/release holds what has been promised."""

import subprocess
import sys

import matplotlib.pyplot as plt

import sirlab

NAMES = """
    BinomialChainModel DTMCModel Ensemble Epidemic Equations EventModel Flow GillespieModel GraphModel
    GraphTrajectory IndividualModel Model ODEModel Peak SDEModel Schedule SteppedModel Trajectory agents axes
    checks compare datasets exact explore fit legend plot_final_sizes read_cases read_contacts seir sir
    sir_vital sirs sis style_of
"""


def test_the_public_names():
    assert sorted(sirlab.__all__) == sorted(NAMES.split())
    assert all(getattr(sirlab, name) is not None for name in sirlab.__all__)


def test_numbers_need_neither_matplotlib_nor_widgets():
    script = """
import sys, sirlab
assert not {"sympy", "numba", "pandas"} & {*sys.modules}
for name in sirlab.__all__:
    if name.endswith("Model") or name in ("agents", "datasets", "exact", "fit", "read_cases"):
        getattr(sirlab, name)
sirlab.ODEModel(sirlab.sir(1, 0.5)).run_many(2, 5).mean().to_frame()
print(*{"matplotlib", "ipywidgets"} & {*sys.modules}, end="")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_a_first_session():
    plt.switch_backend("agg")
    flu = sirlab.sir(beta=1.66, gamma=0.44, N=763, I0=1)
    deterministic, stochastic = sirlab.ODEModel(flu), sirlab.GillespieModel(flu)
    assert str(flu.R0()) == "beta/gamma"
    assert len(deterministic.run(14).plot().lines) == 3
    assert stochastic.run_many(500, 14, seed=1).plot().get_ylabel() == "I (people)"
    plt.close("all")

    typed = sirlab.Epidemic(
        flows=[
            sirlab.Flow(*flow)
            for flow in [("S", "E", "beta*S*I/N"), ("E", "I", "sigma*E"), ("I", "R", "gamma*I")]
        ],
        parameters={"beta": 0.5, "sigma": 0.2, "gamma": 0.1},
        initial={"S": 999, "E": 0, "I": 1, "R": 0},
    )
    assert typed == sirlab.seir(0.5, 0.2, 0.1)
    assert sirlab.explore([deterministic, stochastic], t_end=14) is not None
