"""What spreads: compartments, flows and parameters, written down once."""

from sirlab.algebra.notation import Equations
from sirlab.epidemic.definition import Epidemic
from sirlab.epidemic.flow import Flow
from sirlab.epidemic.presets import seir, sir, sir_vital, sirs, sis
from sirlab.epidemic.schedule import Schedule

__all__ = ["Epidemic", "Equations", "Flow", "Schedule", "seir", "sir", "sir_vital", "sirs", "sis"]
