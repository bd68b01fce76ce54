"""A recipe as plain JSON data, so that a job is finished with the design that began it.

A single test is stored whole: its circuit, and the scale and error bounds by which its counts
are read. It then depends on no planner. A spectral design makes its circuits as it goes, so it is
planned again from the states, and must give the very same circuits.
"""

import hashlib
import json
from dataclasses import asdict, fields
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qfid.backends.transpiling import steps
from qfid.errors import InputError
from qfid.gates.experiment import Experiment
from qfid.gates.flatten import census
from qfid.jobs import gate_lists
from qfid.jobs.recipe import Recipe
from qfid.limits import MAX_QUBITS
from qfid.methods.options import Options
from qfid.methods.single_test import SingleTest
from qfid.polynomials import Approximation
from qfid.states import Copies, Oracle, State
from qfid.statistics.scales import AmplitudeScale, HadamardScale, SwapScale

MISMATCH = (
    "this qfid would run other circuits than those of the job file, so it cannot read their "
    'counts. They stay in the file: collect it with the version of qfid under its "versions"'
)

_SCALES: dict[str, Any] = {
    "amplitude": AmplitudeScale,
    "hadamard": HadamardScale,
    "swap": SwapScale,
}
_KINDS: dict[str, type[State]] = {"oracle": Oracle, "copies": Copies}
_PLAIN = ("oracle_calls", "copies", "under", "over", "assumptions", "truncation_bound", "has_work")


def write_recipe(recipe: Recipe) -> dict[str, Any]:
    options = {each.name: getattr(recipe.options, each.name) for each in fields(Options)}
    if recipe.options.eigenstates:
        options["eigenstates"] = list(map(_write_state, recipe.options.eigenstates))
    design = recipe.design
    return {
        "method": recipe.method,
        "options": options,
        "degrees": {name: each.degree for name, each in design.polynomials.items()},
        "budget": dict(design.budget),
        "rho": _write_state(recipe.rho),
        "sigma": _write_state(recipe.sigma),
        "test": _write_test(design) if isinstance(design, SingleTest) else None,
    }


def read_recipe(data: dict[str, Any]) -> Recipe:
    eigenstates = list(map(_read_state, data["options"]["eigenstates"] or ())) or None
    options = Options(**data["options"] | {"eigenstates": eigenstates})
    test = data["test"] and _read_test(data["test"], options)
    rho, sigma = _read_state(data["rho"]), _read_state(data["sigma"])
    recipe = Recipe(rho, sigma, data["method"], options, test)
    if not test and recipe.settings()["degrees"] != data["degrees"]:
        raise InputError(MISMATCH)
    return recipe


def fingerprint(recipe: Recipe, experiment: Experiment) -> dict[str, Any]:
    """What tells the experiment from any other that its design could ask for."""
    held = census(experiment.operation)
    marks = {"bits": len(experiment.measured), "calls": held["oracle_calls"] + held["copies"]}
    if isinstance(recipe.design, SingleTest):
        return marks
    text = json.dumps([gate_lists.write_blocks(experiment.operation), experiment.measured])
    rounded = json.loads(text, parse_float=lambda number: round(float(number) * 1e6))
    return marks | {"sha256": hashlib.sha256(json.dumps(rounded).encode()).hexdigest()}


def _write_test(test: SingleTest) -> dict[str, Any]:
    (experiment,) = next(test.rounds())
    (kind,) = (name for name, kind in _SCALES.items() if type(test.scale) is kind)
    return {name: getattr(test, name) for name in _PLAIN} | {
        "scale": {"kind": kind, **vars(test.scale)},
        "polynomials": {
            name: asdict(each) | {"coefficients": each.coefficients.tolist()}
            for name, each in test.polynomials.items()
        },
        "measured": experiment.measured,
        "line": experiment.line,
        "blocks": gate_lists.write_blocks(experiment.operation),
    }


def _read_test(data: dict[str, Any], options: Options) -> SingleTest:
    operation = gate_lists.read_blocks(data["blocks"])
    experiment = Experiment(operation, tuple(data["measured"]), line=data["line"])
    scale = dict(data["scale"])
    return SingleTest(
        options=options,
        build=lambda _: experiment,
        scale=_SCALES[scale.pop("kind")](**scale),
        polynomials={
            name: Approximation(**each | {"coefficients": np.array(each["coefficients"], float)})
            for name, each in data["polynomials"].items()
        },
        **{name: data[name] for name in _PLAIN} | {"assumptions": tuple(data["assumptions"])},
    )


def _write_state(state: State) -> dict[str, Any]:
    circuit = state.circuit
    return {
        "access": "oracle" if isinstance(state, Oracle) else "copies",
        "qubits": circuit.num_qubits,
        "system": state.system,
        "spectrum": state.spectrum,
        "notices": state.notices,
        "gates": [gate_lists.write_gate(step.operation, on) for step, on in steps(circuit)],
    }


def _read_state(data: dict[str, Any]) -> State:
    if not 0 < data["qubits"] <= MAX_QUBITS:
        raise ValueError(f"a state has {data['qubits']} qubits")
    circuit, kind = QuantumCircuit(data["qubits"]), _KINDS[data["access"]]
    for gate in data["gates"]:
        circuit.append(*gate_lists.read_gate(gate, circuit.num_qubits), copy=False)
    # Reading a circuit tidies it, so the stored gates are put back exactly as they were.
    return kind(circuit, data["system"])._recast(
        kind,
        system=tuple(data["system"]),
        purifier=tuple(sorted(set(range(circuit.num_qubits)) - set(data["system"]))),
        spectrum=data["spectrum"] and tuple(data["spectrum"]),
        notices=tuple(data["notices"]),
        _circuit=circuit,
    )
