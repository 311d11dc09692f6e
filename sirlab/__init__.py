"""Write an epidemic down once; see it as any kind of model.

>>> flu = sirlab.sir(beta=1.66, gamma=0.44, N=763, I0=1)
>>> sirlab.GillespieModel(flu).run_many(500, 14, seed=1).plot()
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sirlab import moved

if TYPE_CHECKING:  # for editors
    from sirlab import agents, checks, datasets, exact
    from sirlab.data import read_cases, read_contacts
    from sirlab.display.figures import compare, plot_final_sizes
    from sirlab.display.style import axes, legend, style_of
    from sirlab.epidemic import Epidemic, Equations, Flow, Schedule, seir, sir, sir_vital, sirs, sis
    from sirlab.explorer.explorer import explore
    from sirlab.fitting import fit
    from sirlab.models.base import Model
    from sirlab.models.binomial_chain import BinomialChainModel
    from sirlab.models.dtmc import DTMCModel
    from sirlab.models.event import EventModel
    from sirlab.models.gillespie import GillespieModel
    from sirlab.models.graph import GraphModel
    from sirlab.models.individual import IndividualModel
    from sirlab.models.ode import ODEModel
    from sirlab.models.sde import SDEModel
    from sirlab.models.stepped import SteppedModel
    from sirlab.results import Ensemble, GraphTrajectory, Peak, Trajectory

__version__ = "0.1.0"

# Each name is imported when it is first used, so that nobody waits for numba or pandas without need.
_HOMES = {
    "epidemic": "Epidemic Equations Flow Schedule seir sir sir_vital sirs sis",
    "models.base": "Model",
    "models.stepped": "SteppedModel",
    "models.event": "EventModel",
    "models.ode": "ODEModel",
    "models.dtmc": "DTMCModel",
    "models.binomial_chain": "BinomialChainModel",
    "models.sde": "SDEModel",
    "models.gillespie": "GillespieModel",
    "models.graph": "GraphModel",
    "models.individual": "IndividualModel",
    "results": "Ensemble GraphTrajectory Peak Trajectory",
    "display.figures": "compare plot_final_sizes",
    "explorer.explorer": "explore",
    "display.style": "axes legend style_of",
    "fitting": "fit",
    "data": "read_cases read_contacts",
}
__all__ = sorted(["agents", "checks", "datasets", "exact", *" ".join(_HOMES.values()).split()])

moved.keep_old_names()


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"sirlab.{home}"), name)
    if name in __all__:
        return import_module(f"sirlab.{name}")
    raise AttributeError(f"module 'sirlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
