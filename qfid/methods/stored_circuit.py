"""A single test as plain JSON data: its circuit, and the scale and bounds that it is read by.

A job that holds this depends on no planner, so a later release finishes it as it began.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from qfid.gates import gate_lists
from qfid.gates.experiment import Experiment
from qfid.polynomials import Approximation
from qfid.statistics.scales import AmplitudeScale, HadamardScale, SwapScale

KIND = "single test"

_SCALES: dict[str, Any] = {
    "amplitude": AmplitudeScale,
    "hadamard": HadamardScale,
    "swap": SwapScale,
}
_PLAIN = ("oracle_calls", "copies", "under", "over", "assumptions", "truncation_bound", "has_work")


def write(fields: dict[str, Any], experiment: Experiment) -> dict[str, Any]:
    """From the fields of a `SingleTest`, and its own circuit."""
    (kind,) = (name for name, kind in _SCALES.items() if type(fields["scale"]) is kind)
    return {name: fields[name] for name in _PLAIN} | {
        "kind": KIND,
        "scale": {"kind": kind, **vars(fields["scale"])},
        "polynomials": {
            name: asdict(each) | {"coefficients": each.coefficients.tolist()}
            for name, each in fields["polynomials"].items()
        },
        "measured": experiment.measured,
        "line": experiment.line,
        "blocks": gate_lists.write_blocks(experiment.operation),
    }


def read(data: dict[str, Any]) -> dict[str, Any]:
    """The fields again, but for the options."""
    operation = gate_lists.read_blocks(data["blocks"])
    experiment = Experiment(operation, tuple(data["measured"]), line=data["line"])
    scale = dict(data["scale"])
    return {name: data[name] for name in _PLAIN} | {
        "assumptions": tuple(data["assumptions"]),
        "build": lambda _: experiment,
        "scale": _SCALES[scale.pop("kind")](**scale),
        "polynomials": {
            name: Approximation(**each | {"coefficients": np.array(each["coefficients"], float)})
            for name, each in data["polynomials"].items()
        },
    }
