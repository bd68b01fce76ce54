"""The simulator's forecasts of its own time, on which its choices and refusals rest."""

from functools import partial

import qfid
from benchmarks.measure import circuit_pair, timed
from benchmarks.uhlmann import ghz_pair
from qfid.backends.simulator import Simulator


def copies(qubits):
    return [qfid.Copies(state.circuit, state.system) for state in circuit_pair(qubits)]


def main():
    uhlmann, block = {"method": "uhlmann"}, {"method": "block-encoding", "epsilon": 0.1}
    for label, states, options in (
        ("Uhlmann, 4 qubits of rank 16", circuit_pair(4, 16), uhlmann),
        ("the same, phase estimation", circuit_pair(4, 16), uhlmann | {"estimator": "phase"}),
        ("Uhlmann, 9 qubits of rank 2", circuit_pair(9), uhlmann),
        ("Uhlmann, 100-qubit GHZ", ghz_pair(100)[0], uhlmann),
        ("block-encoding, 3 qubits", circuit_pair(3), block),
        ("block-encoding, 5 qubits", circuit_pair(5), block),
        ("copies, 2 qubits", copies(2), block),
        ("copies, 3 qubits at ε = 0.09, the stated limit", copies(3), block | {"epsilon": 0.09}),
    ):
        experiments = next(qfid.plan(*states, **options)._design.rounds()).experiments
        forecast = Simulator().seconds(*experiments)
        _, seconds = timed(partial(Simulator().run, experiments))
        print(f"{label}: forecast {forecast:.2f} s, took {seconds:.2f} s (target: within 3 times)")
