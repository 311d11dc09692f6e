"""Estimating an epidemic's parameters from data, by maximum likelihood."""

from sirlab.fitting.arguments import fit
from sirlab.fitting.cautions import FitWarning
from sirlab.fitting.chain import fit_chain
from sirlab.fitting.households import fit_households
from sirlab.fitting.result import Fit

__all__ = ["Fit", "FitWarning", "fit", "fit_chain", "fit_households"]
