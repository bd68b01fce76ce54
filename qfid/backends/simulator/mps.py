"""Running a line-ordered circuit on Aer's matrix-product-state method.

No bond is ever capped. The circuit runs in pieces too short for entanglement to run away, and
stops between two of them if the rest would take too long.
"""

import math
import time
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from qfid.backends.simulator.aer import native, run_on_aer
from qfid.backends.simulator.costs import too_slow
from qfid.backends.simulator.line import LineRouter
from qfid.errors import RefusedError
from qfid.gates.composite import Composite, Part, Qubits
from qfid.gates.experiment import Counts
from qfid.threads import single_threaded

Chain = tuple[list[Any], list[Any]]
"""Aer's form: for each qubit a pair of matrices, and for each bond its Schmidt values."""

GATE_SECONDS = 1.5e-4
"""The time of one gate where entanglement is slight."""

_DROPPED = 1e-8  # Aer drops Schmidt values below this, whatever its options say
_MAX_BOND = 256
_PIECE_SECONDS = 20.0  # if every gate entangled as much as a gate can
_SECONDS_PER_BOND_CUBED = 1e-7
_OPTIONS = {
    "method": "matrix_product_state",
    "matrix_product_state_truncation_threshold": 0.0,
    "fusion_enable": False,
    "enable_truncation": False,
    "max_parallel_threads": 1,
}


class MpsEngine:
    """Matrix product states, with a bound on what the simulator dropped on the way."""

    def __init__(self, advance: Callable[[float], None]) -> None:
        self._advance = advance
        self._router = LineRouter()

    def evolve(self, operation: Composite, time_limit: float) -> tuple[Chain, float]:
        """The final state, and a bound on its distance from the exact one."""
        from qiskit_aer.library import SaveMatrixProductState

        width = operation.num_qubits
        everything = tuple(range(width))
        runs = list(self._router.blocks(operation, everything))
        total, gates = sum(map(len, runs)), chain.from_iterable(runs)
        if total * GATE_SECONDS > time_limit:
            cause = f"bringing each gate's qubits side by side makes {total:,} gates, so it"
            raise too_slow(cause, total * GATE_SECONDS, time_limit, floor=True)
        load: list[Part] = []
        bonds, done, slack, start = [1] * (width + 1), 0, 0.0, time.monotonic()
        while True:
            piece, dropped = _next_piece(gates, bonds)
            began = time.monotonic()
            parts = [*load, *piece, (SaveMatrixProductState(width), everything)]
            state: Chain = run_on_aer(parts, width, _OPTIONS)
            done, slack = done + len(piece), slack + dropped
            self._advance(len(piece) / max(total, 1))
            if done == total:
                return state, slack
            bonds = [1, *map(len, state[1]), 1]
            now = time.monotonic()
            projected = now - start + (total - done) * (now - began) / len(piece)
            cause = f"{done / total:.1%} of the way, the state has bond dimension {max(bonds)}"
            if max(bonds) > _MAX_BOND:
                raise RefusedError(f"it is too entangled: {cause}, and the most is {_MAX_BOND}")
            # One slow piece may be the machine's doing; a large bond is the circuit's.
            if (projected > time_limit and max(bonds) > 8) or now - start > time_limit:
                raise too_slow(f"{cause}, so it", projected, time_limit, floor=True)
            load = [(native("set_matrix_product_state", width, state), everything)]


def _next_piece(gates: Iterator[Part], bonds: list[int]) -> tuple[list[Part], float]:
    """As many gates as are safe to run, and a bound on the norm that Aer may drop in them.

    `bonds[q]`, the bond left of qubit q, is raised to the most that the gates could make it.
    """
    piece: list[Part] = []
    seconds = dropped = 0.0
    for gate in gates:
        piece.append(gate)
        left, right = gate[1][0], gate[1][-1] + 1
        for cut in range(left + 1, right):
            bonds[cut] = min(bonds[left] << cut - left, bonds[right] << right - cut, 4 * bonds[cut])
            seconds += 10 * GATE_SECONDS + _SECONDS_PER_BOND_CUBED * bonds[cut] ** 3
            dropped += _DROPPED * math.sqrt(bonds[cut])
        if seconds > _PIECE_SECONDS:
            break
    return piece, dropped


@single_threaded()
def sample(state: Chain, measured: Qubits, shots: int, rng: np.random.Generator) -> Counts:
    """Measure from left to right, splitting the shots between the outcomes of each qubit."""
    tensors, schmidt = state
    vectors, tallies = np.ones((1, 1), dtype=complex), np.array([shots])
    bits = np.zeros((1, 0), dtype=np.uint8)
    for site in range(max(measured) + 1):
        weights = schmidt[site] if site < len(schmidt) else 1
        branches = np.array([vectors @ matrix * weights for matrix in tensors[site]])
        norms = np.linalg.norm(branches, axis=2)
        ones = rng.binomial(tallies, norms[1] ** 2 / (norms**2).sum(axis=0))
        split = np.array([tallies - ones, ones])
        outcome, parent = np.nonzero(split)
        vectors = branches[outcome, parent] / norms[outcome, parent, None]
        tallies = split[outcome, parent]
        bits = np.column_stack([bits[parent], outcome.astype(np.uint8)])
    counts: Counts = {}
    for row, tally in zip(bits[:, measured[::-1]] + ord("0"), tallies.tolist(), strict=True):
        key = row.tobytes().decode()
        counts[key] = counts.get(key, 0) + tally
    return counts
