"""The default backend: three engines, and the choice between them by cost."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import psutil
from qiskit.circuit import Gate

from qfid.backends.simulator.costs import too_slow
from qfid.backends.simulator.dense import DenseEngine
from qfid.backends.simulator.mps import MpsEngine
from qfid.backends.simulator.progress import Progress
from qfid.backends.simulator.reduced import ReducedEngine, is_local
from qfid.errors import InputError, RefusedError
from qfid.gates.experiment import Experiment
from qfid.statistics.counts import Counts
from qfid.threads import single_threaded

DEFAULT_TIME_LIMIT = 1800.0

_COPIES_OF_THE_STATE = 6  # with those made in reordering it, or in handing it to Aer
_QUICK_SECONDS = 2  # a dense state that takes no longer is not worth an alternative
MAX_SHOTS = 2**62


class _Costs(NamedTuple):
    """Estimated seconds by engine. That of a matrix product state is a floor."""

    reduced: float = math.inf
    dense: float = math.inf
    line: float = math.inf

    @property
    def exact(self) -> float:
        return min(self.reduced, self.dense)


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
        self._mps = MpsEngine(self._progress.advance)
        self._reduced = ReducedEngine()

    def seconds(self, *experiments: Experiment) -> float:
        """The cost model's time for the experiments, or infinity if no engine can run one.

        A preparation or a prefix that they share counts once, whether or not it has been run.
        """
        costs = [self._costs(experiment) for experiment in experiments]
        shared = [e for e, c in zip(experiments, costs, strict=True) if c.reduced == min(c)]
        others = sum(min(each) for each in costs if each.reduced > min(each))
        return others + self._reduced.seconds(*shared)

    def likely_seconds(self, experiment: Experiment) -> float:
        """Like `seconds`, but with the usual time of a matrix product state, not its floor."""
        costs = self._costs(experiment)
        return min(costs.exact, 4 * costs.line)

    def check(self, experiment: Experiment) -> None:
        """Refuse, before anything is allocated, what no engine could hold or finish."""
        self._checked_costs(experiment)

    @single_threaded()
    def run(self, experiments: Sequence[Experiment]) -> list[Counts]:
        costs = [self._checked_costs(experiment) for experiment in experiments]
        local = [experiment for experiment in experiments if is_local(experiment)]
        if len(local) > 1 and (seconds := self.seconds(*local)) > self._time_limit:
            raise too_slow(f"simulating {len(local):,} circuits", seconds, self._time_limit)
        return list(map(self._run, experiments, costs))

    @single_threaded()
    def probabilities(self, experiment: Experiment) -> dict[str, float]:
        """The exact distribution of outcomes, from a state vector or density matrix."""
        weights = self._weights(experiment, self._costs(experiment))
        return _by_outcome(weights, len(experiment.measured))

    def _run(self, experiment: Experiment, costs: _Costs) -> Counts:
        # The estimate for a line is a floor, so it must win clearly to be worth a try.
        if 4 * costs.line < costs.exact or costs.exact > self._time_limit:
            try:
                return self._on_a_line(experiment, min(self._time_limit, costs.exact))
            except RefusedError as refusal:
                if costs.exact == math.inf:
                    raise
                if costs.exact > self._time_limit:
                    refusal.args = too_slow("simulating it", costs.exact, self._time_limit).args
                    raise
        tallies = self._rng.multinomial(experiment.shots, self._weights(experiment, costs))
        return _by_outcome(tallies, len(experiment.measured))

    def _on_a_line(self, experiment: Experiment, time_limit: float) -> Counts:
        with self._progress.towards(1):
            state = self._mps.evolve(experiment.operation, time_limit)
        counts = state.sample(experiment.measured, experiment.shots, self._rng)
        # A Grover round can mirror the error of those before it, which doubles that.
        carried = self.slack * min(experiment.power, 2)
        self.slack = carried + math.asin(min(state.dropped, 1)) / experiment.power
        return counts

    def _weights(self, experiment: Experiment, costs: _Costs) -> np.ndarray:
        if costs.reduced < costs.dense:
            weights = self._reduced.probabilities(experiment)
        else:
            with self._progress.towards(costs.dense):
                weights = self._dense.probabilities(experiment)
        return weights / weights.sum()

    def _costs(self, experiment: Experiment) -> _Costs:
        operation = experiment.operation
        local = is_local(experiment) and not experiment.line
        if local and (reduced := self._reduced.seconds(experiment)) < math.inf:
            return _Costs(reduced=reduced)
        fits = self._dense.host(operation).wires <= _room()
        dense = self._dense.seconds(operation) if fits else math.inf
        if dense <= _QUICK_SECONDS:
            return _Costs(dense=dense)
        reduced, line = self._reduced.seconds(experiment), math.inf
        if experiment.line and isinstance(operation, Gate) and reduced > _QUICK_SECONDS:
            line = self._mps.seconds(operation)
        return _Costs(reduced, dense, line)

    def _checked_costs(self, experiment: Experiment) -> _Costs:
        if experiment.shots > MAX_SHOTS:
            raise RefusedError(f"{experiment.shots:.3g} shots are more than can be counted")
        costs = self._costs(experiment)
        seconds = min(costs)
        if seconds <= self._time_limit:
            return costs
        if seconds < math.inf:
            floor = costs.exact == math.inf
            seconds = seconds if floor else costs.exact
            raise too_slow("simulating it", seconds, self._time_limit, floor=floor)
        wires = self._dense.host(experiment.operation).wires
        raise RefusedError(
            f"its state has 2^{wires} entries, and this machine holds 2^{int(_room())}"
            if wires > _room()
            else "a copy of a state, with what it acts on, is too wide to simulate"
        )


@cache
def _room() -> float:
    """The most wires that a dense state can have."""
    return math.log2(psutil.virtual_memory().total / 16 / _COPIES_OF_THE_STATE)


def _by_outcome(values: np.ndarray, bits: int) -> dict[str, Any]:
    (seen,) = np.nonzero(values)
    outcomes = [bin(index)[2:].zfill(bits) for index in seen.tolist()]
    return dict(zip(outcomes, values[seen].tolist(), strict=True))
