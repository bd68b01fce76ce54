"""The default backend: Aer, with the method chosen by cost."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import psutil
from qiskit.circuit import Gate

from qfid.backends.simulator import mps
from qfid.backends.simulator.dense import DenseEngine
from qfid.backends.simulator.progress import Progress
from qfid.errors import InputError, RefusedError
from qfid.gates.experiment import Counts, Experiment
from qfid.gates.flatten import census

DEFAULT_TIME_LIMIT = 1800.0

_COPIES_OF_THE_STATE = 6  # ours, Aer's, and those made in handing it over
MAX_SHOTS = 2**62


class Simulator:
    """Runs experiments without noise. Outcomes are drawn from the exact distribution.

    Attributes:
        slack: A bound on how far the simulator's truncation has moved the measured angle.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        time_limit: float = DEFAULT_TIME_LIMIT,
        options: Mapping[str, Any] | None = None,
        progress: bool = False,
    ) -> None:
        if not isinstance(time_limit, int | float) or not time_limit > 0:
            raise InputError(f"time_limit must be a positive number of seconds, not {time_limit!r}")
        self.slack = 0.0
        self._rng = np.random.default_rng(seed)
        self._time_limit = time_limit
        self._progress = Progress("simulating", enabled=progress)
        self._dense = DenseEngine(options or {}, self._progress.advance)
        self._mps = mps.MpsEngine(self._progress.advance)

    def check(self, experiment: Experiment) -> None:
        """Refuse, before anything is allocated, what no method could hold or finish."""
        self._costs(experiment)

    def run(self, experiments: Sequence[Experiment]) -> list[Counts]:
        return [self._run(experiment) for experiment in experiments]

    def probabilities(self, experiment: Experiment) -> dict[str, float]:
        """The exact distribution of outcomes, from a state vector or density matrix."""
        weights = self._dense.probabilities(experiment)
        return _by_outcome(weights / weights.sum(), len(experiment.measured))

    def _run(self, experiment: Experiment) -> Counts:
        dense_seconds, line_seconds = self._costs(experiment)
        # The estimate for a line is a floor, so it must win clearly to be worth a try.
        if 4 * line_seconds < dense_seconds or dense_seconds > self._time_limit:
            try:
                with self._progress.towards(1):
                    budget = min(self._time_limit, dense_seconds)
                    state, slack = self._mps.evolve(experiment.operation, budget)
                # A Grover round can mirror the error of those before it, which doubles that.
                carried = self.slack * min(experiment.power, 2)
                self.slack = carried + math.asin(min(slack, 1)) / experiment.power
                return mps.sample(state, experiment.measured, experiment.shots, self._rng)
            except RefusedError:
                if dense_seconds > self._time_limit:
                    raise
        with self._progress.towards(dense_seconds):
            weights = self._dense.probabilities(experiment)
        tallies = self._rng.multinomial(experiment.shots, weights / weights.sum())
        return _by_outcome(tallies, len(experiment.measured))

    def _costs(self, experiment: Experiment) -> tuple[float, float]:
        """Estimated seconds for a dense state, and at the least for a matrix product state."""
        operation = experiment.operation
        if experiment.shots > MAX_SHOTS:
            raise RefusedError(f"{experiment.shots:.3g} shots are more than can be counted")
        dense_seconds = line_seconds = math.inf
        wires = self._dense.host(operation).wires
        room = math.log2(psutil.virtual_memory().total / 16 / _COPIES_OF_THE_STATE)
        if wires <= room:
            dense_seconds = self._dense.seconds(operation)
        if experiment.line and isinstance(operation, Gate) and dense_seconds > 2:
            line_seconds = mps.GATE_SECONDS * census(operation)["two_qubit_gates"]
        seconds = min(dense_seconds, line_seconds)
        if seconds <= self._time_limit:
            return dense_seconds, line_seconds
        if seconds < math.inf:
            raise RefusedError(
                f"simulating it would take about {seconds:.2g} s, past the time limit of "
                f"{self._time_limit:g} s, which the time_limit option raises"
            )
        raise RefusedError(
            f"its state has 2^{wires} entries, and this machine holds 2^{int(room)}"
            if wires > room
            else "a copy of a state, with what it acts on, is too wide to simulate"
        )


def _by_outcome(values: np.ndarray, bits: int) -> dict[str, Any]:
    return {f"{index:0{bits}b}": values[index].item() for index in np.flatnonzero(values)}
