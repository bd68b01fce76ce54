"""Circuits as plain JSON data: a single test with its scale and bounds, or just its phases.

A job that holds these depends on no planner, so a later release finishes it as it began.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from qfid.gates import gate_lists
from qfid.gates.experiment import Experiment
from qfid.polynomials import Approximation, Phases
from qfid.statistics.scales import AmplitudeScale, HadamardScale, Scale, SwapScale

KIND = "single test"

_SCALES: dict[str, Any] = {
    "amplitude": AmplitudeScale,
    "hadamard": HadamardScale,
    "swap": SwapScale,
}
_PLAIN = ("oracle_calls", "copies", "under", "over", "assumptions", "truncation_bound", "has_work")


def write(fields: dict[str, Any], experiment: Experiment) -> dict[str, Any]:
    """The data of a `SingleTest`, from its fields and its own circuit."""
    plain = {name: fields[name] for name in _PLAIN}
    polynomials = fields["polynomials"]
    return plain | {
        "kind": KIND,
        "scale": _write_scale(fields["scale"]),
        "polynomials": {name: _write_polynomial(each) for name, each in polynomials.items()},
        "measured": experiment.measured,
        "line": experiment.line,
        "blocks": gate_lists.write_blocks(experiment.operation),
    }


def read(data: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `SingleTest`, but for the options, from what `write` gave."""
    operation = gate_lists.read_blocks(data["blocks"])
    experiment = Experiment(operation, tuple(data["measured"]), line=data["line"])
    plain = {name: data[name] for name in _PLAIN}
    return plain | {
        "assumptions": tuple(data["assumptions"]),
        "build": lambda phases: experiment,
        "scale": _read_scale(data["scale"]),
        "polynomials": {name: _read_polynomial(each) for name, each in data["polynomials"].items()},
    }


def write_phases(phases: Phases) -> dict[str, Any]:
    return {"degree": phases.degree, "overall": phases.overall, "between": phases.between.tolist()}


def read_phases(data: dict[str, Any]) -> Phases:
    degree = int(data["degree"])
    between = np.array(data["between"], dtype=float)
    if between.shape != (max(degree - 1, 0),):
        raise ValueError(f"a polynomial of degree {degree} has the wrong number of phases")
    return Phases(degree, overall=float(data["overall"]), between=between)


def _write_scale(scale: Scale) -> dict[str, Any]:
    names = {kind: name for name, kind in _SCALES.items()}
    return {"kind": names[type(scale)], **vars(scale)}


def _read_scale(data: dict[str, Any]) -> Scale:
    fields = dict(data)
    kind = _SCALES[fields.pop("kind")]
    scale: Scale = kind(**fields)
    return scale


def _write_polynomial(polynomial: Approximation) -> dict[str, Any]:
    return asdict(polynomial) | {"coefficients": polynomial.coefficients.tolist()}


def _read_polynomial(data: dict[str, Any]) -> Approximation:
    fields = data | {"coefficients": np.array(data["coefficients"], dtype=float)}
    return Approximation(**fields)
