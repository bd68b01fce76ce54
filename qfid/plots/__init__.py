"""Pictures of plans and results. Each function returns a Matplotlib figure."""

from importlib.util import find_spec

from qfid.errors import InputError

if find_spec("matplotlib") is None:
    raise InputError('pictures need Matplotlib: run pip install ".[plot]" in a clone of qfid')

from qfid.plots.circuits import circuit
from qfid.plots.plans import costs, error_budget, polynomials
from qfid.plots.results import convergence, spectrum, summary

__all__ = ["circuit", "convergence", "costs", "error_budget", "polynomials", "spectrum", "summary"]
