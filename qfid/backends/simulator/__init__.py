"""The default backend: three engines, and the choice between them by their forecast times.

The dense engine holds the whole state, the reduced engine only that of the measured qubits, and
the third a matrix product state. If Aer is asked for, it runs all that is within its reach, and
the choice is made only for the rest.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import psutil
from qiskit.circuit import Gate

from qfid.backends import progress
from qfid.backends.simulator import vector
from qfid.backends.simulator.aer import AerMemoryError
from qfid.backends.simulator.costs import too_slow
from qfid.backends.simulator.dense import DenseEngine
from qfid.backends.simulator.mps import MatrixProductState, MpsEngine
from qfid.backends.simulator.reduced import ReducedEngine, is_local
from qfid.errors import InputError, RefusedError
from qfid.gates.experiment import Experiment
from qfid.statistics.counts import Counts
from qfid.threads import single_threaded

DEFAULT_TIME_LIMIT = 1800.0
MAX_SHOTS = 2**62

_BYTES_PER_ENTRY = 16
_COPIES_OF_THE_STATE = 6  # with those made in reordering it, or in handing it to Aer
_QUICK_SECONDS = 2  # a dense state that takes no longer is not worth an alternative
_MPS_SLOWDOWN = 4  # the likely time of a matrix product state, as a multiple of its floor
_AER_SECONDS_PER_CIRCUIT = 3e-3  # roughly what one call to Aer takes, however few its gates

_NOT_ON_AER = (
    "Aer was asked for, but some or all of the circuits exceed its memory or the time limit; "
    "qfid's own engine ran those, on the CPU and without aer_options"
)


class _EngineSeconds(NamedTuple):
    """Each engine's forecast time for an experiment. That of a matrix product state is a floor."""

    reduced: float = math.inf
    dense: float = math.inf
    mps: float = math.inf

    @property
    def exact(self) -> float:
        """The time of the quicker of the engines that truncate nothing."""
        return min(self.reduced, self.dense)

    @property
    def least(self) -> float:
        return min(self.exact, self.mps)

    @property
    def likely_mps(self) -> float:
        return _MPS_SLOWDOWN * self.mps


class Simulator:
    """Runs experiments without noise. Outcomes are drawn from the exact distribution.

    Attributes:
        slack: A bound on how far the simulator's truncation has moved the measured angle.
        engines: The names of those that have applied gates so far.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        time_limit: float = DEFAULT_TIME_LIMIT,
        aer_options: Mapping[str, Any] | None = None,
    ) -> None:
        """Any `aer_options`, even empty ones, ask for Aer to apply the gates."""
        if not isinstance(time_limit, int | float) or not time_limit > 0:
            raise InputError(f"time_limit must be a positive number of seconds, not {time_limit!r}")
        self.slack = 0.0
        self.engines: set[str] = set()
        self._rng = np.random.default_rng(seed)
        self._time_limit = time_limit
        advance = progress.advance
        self._dense = DenseEngine(advance, aer_options=aer_options or {}, only_aer=False)
        self._mps = MpsEngine(advance)
        self._reduced = ReducedEngine()
        self._asks_for_aer = aer_options is not None
        self._aer = DenseEngine(advance, aer_options=aer_options or {}, only_aer=True)
        self._aer_seconds_spent = 0.0

    @property
    def notices(self) -> list[str]:
        """A notice, if Aer was asked for and another engine has run."""
        if self._asks_for_aer and vector.ENGINE_NAME in self.engines:
            return [_NOT_ON_AER]
        return []

    def seconds(self, *experiments: Experiment) -> float:
        """The forecast time of the experiments, or infinity if no engine can run one.

        A preparation or a prefix that they share counts once, whether or not it has been run.
        """
        for_reduced_engine = []
        other_seconds = 0.0
        for experiment in experiments:
            forecast = self._forecast(experiment)
            if forecast.reduced == forecast.least:
                for_reduced_engine.append(experiment)
            else:
                other_seconds += forecast.least
        return other_seconds + self._reduced.seconds(*for_reduced_engine)

    def likely_seconds(self, experiment: Experiment) -> float:
        """The forecast time, with the likely time of a matrix product state and not its floor."""
        forecast = self._forecast(experiment)
        return min(forecast.exact, forecast.likely_mps)

    def check(self, experiment: Experiment) -> None:
        """Refuse, before anything is allocated, what no engine could hold or finish."""
        if not self._within_reach_of_aer([experiment], self._time_limit):
            self._checked_forecast(experiment, self._time_limit)

    @single_threaded()
    def try_out(self, experiments: Sequence[Experiment], *, time_limit: float) -> None:
        """Refuse what `run` would refuse under that time limit, or under its own if that is less.

        No shots are drawn. Entanglement shows only as a matrix product state evolves, so where one
        would be tried it is evolved now, and kept for the run.
        """
        time_limit = min(time_limit, self._time_limit)
        on_aer = self._within_reach_of_aer(experiments, time_limit)
        others = [each for each in experiments if each not in on_aer]
        for experiment, forecast in self._checked_forecasts(others, time_limit).items():
            self._try_mps(experiment, forecast, time_limit)

    @single_threaded()
    def run(self, experiments: Sequence[Experiment]) -> list[Counts]:
        """The counts of each experiment. None is begun unless all pass the checks."""
        on_aer = self._within_reach_of_aer(experiments, self._time_limit)
        others = [each for each in experiments if each not in on_aer]
        forecasts = self._checked_forecasts(others, self._time_limit)
        counts = []
        for experiment in experiments:
            if experiment in on_aer:
                counts.append(self._sample_on_aer(experiment, seconds=on_aer[experiment]))
            else:
                counts.append(self._sample(experiment, forecasts[experiment]))
        return counts

    @single_threaded()
    def probabilities(self, experiment: Experiment) -> dict[str, float]:
        """The exact distribution of outcomes, from a state vector or density matrix."""
        on_aer = self._within_reach_of_aer([experiment], self._time_limit)
        if on_aer:
            weights = self._dense_weights(self._aer, experiment, seconds=on_aer[experiment])
        else:
            weights = self._weights(experiment, self._forecast(experiment))
        return _by_outcome(weights / weights.sum(), bits=len(experiment.measured))

    def _within_reach_of_aer(
        self, experiments: Sequence[Experiment], time_limit: float
    ) -> dict[Experiment, float]:
        """The experiments that Aer is to run, each with its forecast time."""
        if not self._asks_for_aer:
            return {}
        in_time = {}
        for experiment in experiments:
            seconds = self._aer_seconds(experiment)
            if math.isfinite(seconds) and seconds <= time_limit:
                in_time[experiment] = seconds

        # Those that only measure a state come in thousands, and Aer prepares it anew for each.
        local = [experiment for experiment in in_time if is_local(experiment)]
        local_seconds = sum(in_time[experiment] for experiment in local)
        if self._aer_seconds_spent + local_seconds > time_limit:
            for experiment in local:
                del in_time[experiment]
        return in_time

    def _aer_seconds(self, experiment: Experiment) -> float:
        """Aer's forecast time, or infinity if it cannot run the experiment."""
        operation = experiment.operation
        if experiment.shots > MAX_SHOTS or self._aer.host(operation).wires > _max_dense_wires():
            return math.inf
        return _AER_SECONDS_PER_CIRCUIT + self._aer.seconds(operation)

    def _sample_on_aer(self, experiment: Experiment, *, seconds: float) -> Counts:
        """The counts from Aer, or from another engine if Aer turns out to lack the memory."""
        self._aer_seconds_spent += seconds
        try:
            weights = self._dense_weights(self._aer, experiment, seconds=seconds)
        except AerMemoryError:
            return self._sample(experiment, self._checked_forecast(experiment, self._time_limit))
        return self._draw(experiment, weights)

    def _sample(self, experiment: Experiment, forecast: _EngineSeconds) -> Counts:
        state = self._try_mps(experiment, forecast, self._time_limit)
        self._mps.forget(experiment.operation)  # Sampling changes the state.
        if state is not None:
            return self._sample_mps(experiment, state)
        return self._draw(experiment, self._weights(experiment, forecast))

    def _draw(self, experiment: Experiment, weights: np.ndarray) -> Counts:
        counts = self._rng.multinomial(experiment.shots, weights / weights.sum())
        return _by_outcome(counts, bits=len(experiment.measured))

    def _try_mps(
        self, experiment: Experiment, forecast: _EngineSeconds, time_limit: float
    ) -> MatrixProductState | None:
        """The final matrix product state, or None if an exact engine is to be used instead."""
        exact_is_in_time = forecast.exact <= time_limit
        if exact_is_in_time and forecast.exact <= forecast.likely_mps:
            return None
        try:
            with progress.towards(1):
                return self._mps.final_state(experiment.operation, min(time_limit, forecast.exact))
        except RefusedError as refusal:
            if forecast.exact == math.inf:
                raise
            if exact_is_in_time:
                return None
            # Name the time limit that is sure to be enough.
            raise too_slow("simulating it", forecast.exact, time_limit) from refusal

    def _sample_mps(self, experiment: Experiment, state: MatrixProductState) -> Counts:
        counts = state.sample(experiment.measured, experiment.shots, self._rng)
        self.engines.add(vector.ENGINE_NAME)
        # A Grover round can mirror the error of those before it, which doubles that.
        earlier_error = self.slack * min(experiment.power, 2)
        new_error = math.asin(min(state.dropped, 1)) / experiment.power
        self.slack = earlier_error + new_error
        return counts

    def _weights(self, experiment: Experiment, forecast: _EngineSeconds) -> np.ndarray:
        """The probability of each outcome, from the quicker exact engine."""
        if forecast.reduced < forecast.dense:
            self.engines.add(vector.ENGINE_NAME)
            return self._reduced.probabilities(experiment)
        return self._dense_weights(self._dense, experiment, seconds=forecast.dense)

    def _dense_weights(
        self, engine: DenseEngine, experiment: Experiment, *, seconds: float
    ) -> np.ndarray:
        """The probability of each outcome, from a dense engine that will take about so long."""
        with progress.towards(seconds):
            weights = engine.probabilities(experiment)
        self.engines.add(engine.name(experiment.operation))
        return weights

    def _forecast(self, experiment: Experiment) -> _EngineSeconds:
        """The engines' times. Forecasts take time too, so they stop at a clear choice."""
        operation = experiment.operation
        if is_local(experiment) and not experiment.line:
            reduced = self._reduced.seconds(experiment)
            if reduced < math.inf:
                return _EngineSeconds(reduced=reduced)

        dense = math.inf
        if self._dense.host(operation).wires <= _max_dense_wires():
            dense = self._dense.seconds(operation)
        if dense <= _QUICK_SECONDS:
            return _EngineSeconds(dense=dense)

        reduced = self._reduced.seconds(experiment)
        mps = math.inf
        if experiment.line and isinstance(operation, Gate) and reduced > _QUICK_SECONDS:
            mps = self._mps.seconds(operation)
        return _EngineSeconds(reduced=reduced, dense=dense, mps=mps)

    def _checked_forecasts(
        self, experiments: Sequence[Experiment], time_limit: float
    ) -> dict[Experiment, _EngineSeconds]:
        """Each experiment's times. Those that only measure a state must be in time together."""
        forecasts = {each: self._checked_forecast(each, time_limit) for each in experiments}
        local = [experiment for experiment in experiments if is_local(experiment)]
        if len(local) > 1:
            seconds = self.seconds(*local)
            if seconds > time_limit:
                raise too_slow(f"simulating {len(local):,} circuits", seconds, time_limit)
        return forecasts

    def _checked_forecast(self, experiment: Experiment, time_limit: float) -> _EngineSeconds:
        """The engines' times, or a refusal if none of them could finish within the limit."""
        if experiment.shots > MAX_SHOTS:
            raise RefusedError(f"{experiment.shots:.3g} shots are more than can be counted")
        forecast = self._forecast(experiment)
        if forecast.least <= time_limit:
            return forecast
        if forecast.exact < math.inf:
            raise too_slow("simulating it", forecast.exact, time_limit)
        if forecast.mps < math.inf:
            raise too_slow("simulating it", forecast.mps, time_limit, floor=True)
        wires = self._dense.host(experiment.operation).wires
        if wires > _max_dense_wires():
            raise RefusedError(
                f"its state has 2^{wires} entries, and this machine holds 2^{_max_dense_wires()}"
            )
        raise RefusedError("a copy of a state, with what it acts on, is too wide to simulate")


@cache
def _max_dense_wires() -> int:
    """The most wires that a dense state can have in this machine's memory."""
    entries = psutil.virtual_memory().total / _BYTES_PER_ENTRY / _COPIES_OF_THE_STATE
    return int(math.log2(entries))


def _by_outcome(values: np.ndarray, *, bits: int) -> dict[str, Any]:
    """The values that are not zero, each under its index as a string of bits."""
    (seen,) = np.nonzero(values)
    outcomes = [bin(index)[2:].zfill(bits) for index in seen.tolist()]
    return dict(zip(outcomes, values[seen].tolist(), strict=True))
