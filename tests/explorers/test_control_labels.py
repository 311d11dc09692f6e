"""A default label shows a parameter's symbol, and its meaning only where the flows make that plain."""

import pytest

import sirlab
from sirlab import Epidemic, Flow, ODEModel, Schedule, explore
from sirlab.display.labels import parameter_label, symbol

FLU = sirlab.sir(0.6, 0.2, N=200)


def labels(epidemic):
    return [parameter_label(epidemic, name) for name in epidemic.parameters]


def descriptions(explorer):
    return {name: widget.description for name, widget in explorer.controls.items()}


def test_symbols():
    names = "beta beta_1 beta12 Lambda lambda_ I0 dt gamma_old betamax day2 t_end β"
    assert " ".join(map(symbol, names.split())) == "β β₁ β₁₂ Λ λ I₀ Δt γ_old betamax day2 t_end β"


def test_the_presets():
    assert labels(sirlab.seir(1, 1, 1)) == ["Transmission rate β", "σ (E → I)", "Recovery rate γ"]
    assert labels(sirlab.sis(1, 1))[1] == "Recovery rate γ"
    assert labels(sirlab.sirs(1, 1, 1))[2] == "Waning rate ω"
    assert labels(sirlab.sir_vital(1, 1, 1))[2] == "Birth and death rate μ"
    assert labels(sirlab.sir_vital(1, 1, 1, birth_rate=1))[2:] == ["Death rate μ", "Birth rate λ"]
    assert labels(sirlab.BinomialChainModel.reed_frost(0.1, 9).epidemic) == ["Transmission probability p"]


@pytest.mark.parametrize(
    "infection, target, leaving, expected",
    [
        ("gamma*S*I", "R", "beta*I", "Transmission rate γ; Recovery rate β"),
        ("b*(1 - c)*S*I/(S + I + R + D)", "R", "I", "Transmission rate b; c (S → I)"),
        ("R0*gamma*S*I/N", "R", "gamma*I", "R₀ (S → I); γ (S → I, I → R)"),
        ("c*p*S*I/N", "R", "I/tau", "c (S → I); p (S → I); τ (I → R)"),
        ("beta*S", "D", "gamma*I", "β (S → I); γ (I → D)"),
        ("contact*S*I/N", None, "mu*I", "contact (S → I); μ (I → outside)"),
    ],
)
def test_the_role_gives_the_meaning_and_the_name_never_does(infection, target, leaving, expected):
    flows = [Flow("S", "I", infection), Flow("I", target, leaving)]
    names = {x.name for flow in flows for x in flow.rate.free_symbols} - set("SIRDN")
    epidemic = Epidemic(flows, dict.fromkeys(names, 0.5), {"S": 9, "I": 1, "R": 0, "D": 0})
    assert set(labels(epidemic)) == set(expected.split("; "))


def test_groups():
    sizes, own = {"0-19": 50, "old": 150}, {"gamma": {"0-19": 0.3, "old": 0.1}}
    assert labels(FLU.stratify(sizes, parameters=own)) == [
        "Transmission rate β",
        "Recovery rate γ (0-19)",
        "Recovery rate γ (old)",
    ]
    mixed = FLU.stratify(sizes, [["c", 3], [1, 2]], parameters={"c": 4})
    assert labels(mixed) == ["β (S → I)", "Recovery rate γ", "c (S_0_19 → I_0_19)"]


def test_an_explorer_shows_them_and_so_does_its_still(monkeypatch):
    def view(ax, result, sigma_2=1, log_tau=1, first_day=1):
        pass

    model = sirlab.SDEModel(FLU.replace(gamma=Schedule({0: 0.2, 2: 0.4})), noise={"beta": 0.1})
    sliders = dict.fromkeys(["sigma_2", "log_tau", "first_day"], (0, 5))
    explorer = explore(model, 4, runs=2, view=view, sliders=sliders, labels={"N": "beta dt"})
    assert descriptions(explorer) == {
        "sigma_2": "σ₂",
        "log_tau": "log τ",
        "first_day": "first day",
        "beta": "Transmission rate β",
        "gamma_0": "Recovery rate γ at first",
        "gamma_t1": "Time of the change in γ",
        "gamma_1": "Recovery rate γ after the change",
        "noise_beta": "Noise on β",
        "N": "beta dt",
        "I0": "Initial cases I₀",
        "dt": "Time step Δt (days; at most this, until moved)",
        "t_end": "End time (days)",
        "runs": "Runs",
    }
    captions = []
    monkeypatch.setattr(
        "sirlab.explorer.live.captioned", lambda pixels, _, text: captions.append(text) or pixels
    )
    explorer._repr_mimebundle_()
    assert "Transmission rate β = 0.6" in captions[0].replace("\N{NO-BREAK SPACE}", " ")


def test_models_that_differ_keep_their_own_names():
    explorer = explore({"alpha": ODEModel(FLU), "delta": ODEModel(FLU.replace(beta=1))}, 5)
    assert descriptions(explorer)["beta (delta)"] == "Transmission rate β (delta)"
