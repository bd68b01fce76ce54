"""The scheme that measures each state in a whole set of bases, and how it sizes its rounds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.hardware.noise import NoiseByState
from qfid.methods.design import PastExperiment, Record
from qfid.methods.measurement import findings, schedule
from qfid.methods.measurement.bases import BasisSet
from qfid.methods.measurement.circuits import check_readout, sources_of
from qfid.methods.measurement.findings import IdealFinding, RealFinding
from qfid.methods.measurement.recorded import data_in_hand, first_guess
from qfid.methods.measurement.schedule import (
    SCOUTING_SHARE,
    CostForecast,
    FinishedRound,
)
from qfid.methods.measurement.tomography_round import RoundSize, TomographyRound, from_version_2
from qfid.methods.options import Options
from qfid.states import State
from qfid.states.apparatus import any_real
from qfid.statistics.binomial import Interval
from qfid.statistics.counts import pooled
from qfid.statistics.ledger import Ledger
from qfid.statistics.readout import Readout
from qfid.tomography.algebra import Matrix
from qfid.tomography.intervals import interval
from qfid.tomography.pilots import guess_from
from qfid.tomography.samples import Data, Reference, Sample

History = Sequence[FinishedRound[TomographyRound]]

# These are tuned for few shots. The interval holds for any values.
_USUAL_ACCURACY = 0.05
_FIRST_PAULI_SHOTS = 200
_FIRST_SHOTS_PER_COORDINATE = 5  # in adapted bases, at the usual accuracy
_BASES_PER_CALIBRATION = 5
_TOP_UPS = ((1, 0.35), (1.4, 0.35), (2, 0.35), (3, 0.4), (4.5, 0.4), (8, 0.4))
"""A round that should suffice grows to these multiples, each with this share of the risk left."""
_PLANNED_SHARE = 0.75  # of a top-up's risk, for the case that all circuits got the planned shots
_TOP_UP_EXPONENT = 2.0  # the shots must grow by about this power of the error over its aim
_MAX_FINAL_GROWTH = 40  # from a round smaller than this, too little is known to size the last
_SCOUTING_LEAD = 12  # a round that scouts has so many times fewer shots than are forecast
_DEVICE_RESERVE = 1.25  # on a device, a top-up costs more than some spare shots
_MIN_GROWTH = 1.5
_MAX_GROWTH = 1000
_SCOUTING_EXPONENT = 1.5  # a device's first round grows by this power of 1/ε
# The search for a round's size starts at this multiple of the last, with this power by which the
# error falls. It keeps that power within limits, and ends within this relative error.
_FIRST_TRIED_GROWTH = 6
_USUAL_EXPONENT = 0.6
_EXPONENTS = (0.4, 1.2)
_NEAR_ENOUGH = 0.04
# Above this dimension, and again from so many circuits, forecasts are too slow to try many.
_MAX_QUICK_DIMENSION = 16
_MANY_CIRCUITS = 300
# Beside recorded counts, rounds grow by this factor up to that multiple of their shots.
_RECORDED_GROWTH = 8
_RECORDED_MULTIPLE = 4

# The shots of a basis at the accuracy ε, fitted to runs on random and noisy GHZ states, are
# (d² + _EXTRA_COORDINATES)·_SHOTS_FOR_PILOT/ε + _SHOTS_FOR_MEAN/ε².
_EXTRA_COORDINATES = 12
_SHOTS_FOR_PILOT = 8
_SHOTS_FOR_MEAN = 4
_SHOTS_FOR_PURE_MEAN = 8  # over ε² and over all the bases, against a pure reference
_SHOTS_NEAR_REFERENCE = 110  # over ε; fitted to fake devices that make their mixed reference
# Nearly pure states need only _SHOTS_FOR_OVERLAP/(ε − gap)², by runs of 1 to 4 qubits with readout
# errors of 2% and 0.3%. The gap of the overlap's bound is this share of their impurities.
_SHOTS_FOR_OVERLAP = 5
_OVERLAP_GAP = 0.3
_USUAL_IMPURITY = 0.02
_USUAL_ROUNDS = 3


class FullTomography:
    """Rounds that measure every state which takes circuits in bases that determine it."""

    def __init__(self, rho: State, sigma: State, options: Options) -> None:
        self.sources = sources_of(rho, sigma)
        self.in_hand = data_in_hand(rho, sigma)
        self.real = any_real(rho, sigma)
        self._accuracy = schedule.forecast_accuracy(options)
        self._pauli = self.real or options.bases == "pauli"
        guess = first_guess(rho, sigma)
        bases = BasisSet(
            guess=guess, eigenvectors=None if self._pauli else np.eye(len(guess), dtype=complex)
        )
        if self.real:
            bases = replace(bases, calibrations=math.ceil(bases.settings / _BASES_PER_CALIBRATION))
        self._first_bases = bases

    @property
    def recorded_shots(self) -> float | None:
        """The usual shots of a basis in the counts that the user brought, if there are any."""
        for data in self.in_hand.values():
            if isinstance(data, Sample):
                return float(data.shots.mean())
        return None

    def first_round(self, risk: float) -> TomographyRound:
        bases = dict.fromkeys(self.sources, self._first_bases)
        if self.recorded_shots is not None:
            return TomographyRound.first_of(_sizes_beside(self.recorded_shots, risk), bases)
        fineness = _USUAL_ACCURACY / self._accuracy
        shots = _FIRST_PAULI_SHOTS
        if self.real:  # every round may queue for hours, so this one should be the only scout
            shots = math.ceil(shots * max(fineness, 1) ** _SCOUTING_EXPONENT)
        elif not self._pauli:
            coordinates = self._first_bases.guess.size + _EXTRA_COORDINATES
            shots = math.ceil(_FIRST_SHOTS_PER_COORDINATE * coordinates * max(fineness, 0.5))
        return TomographyRound(bases=bases, shots=shots, risk=SCOUTING_SHARE * risk)

    def restore_round(self, record: Record) -> TomographyRound:
        return TomographyRound.restore(record)

    def recover_rounds(self, past: Sequence[PastExperiment], risk: float) -> list[TomographyRound]:
        bases = dict.fromkeys(self.sources, self._first_bases)
        return from_version_2(past, bases, risk=risk, recorded_shots=self.recorded_shots)

    def experiments(self, spec: TomographyRound) -> list[Experiment]:
        experiments = []
        for name, bases in spec.bases.items():
            experiments += bases.experiments(self.sources[name], spec.shots)
        return experiments

    def analyse(self, history: History) -> "TomographyAnalysis":
        return TomographyAnalysis(self, tuple(history))

    def forecast(self, accuracy: float, noise: NoiseByState | None = None) -> CostForecast:
        bases = self._first_bases
        dimension = len(bases.guess)
        shots = (dimension**2 + _EXTRA_COORDINATES) * _SHOTS_FOR_PILOT / accuracy
        shots += _SHOTS_FOR_MEAN / accuracy**2
        if self._pauli:  # they see small eigenvalues poorly
            shots *= dimension
        if self.real:
            room = accuracy - _OVERLAP_GAP * self._impurity(noise or {})
            if room > 0:
                shots = min(shots, _SHOTS_FOR_OVERLAP / room**2)
        rounds = _USUAL_ROUNDS
        references = [data for data in self.in_hand.values() if isinstance(data, Reference)]
        if references and noise:  # the device is taken to make the reference, but for its noise
            (own,) = noise.values()
            shots = _SHOTS_NEAR_REFERENCE / accuracy
            shots += _SHOTS_FOR_MEAN * (1 - own.survival) / accuracy**2
            rounds = 2
        if any(reference.pure for reference in references):
            shots = _FIRST_PAULI_SHOTS + _SHOTS_FOR_PURE_MEAN / accuracy**2 / bases.settings
        if self.recorded_shots is not None:
            shots = min(shots, _RECORDED_MULTIPLE * self.recorded_shots)
        gates = 0 if self._pauli else _gates_of_a_basis_change(dimension)
        return CostForecast(shots * bases.circuits * len(self.sources), gates, rounds)

    def _impurity(self, noise: NoiseByState) -> float:
        """The sum over both states of 1 less the largest eigenvalue, as far as it can be told."""
        impurity = 0.0
        for name in ("rho", "sigma"):
            data = self.in_hand.get(name)
            if isinstance(data, Reference):
                impurity += 1 - np.linalg.eigvalsh(data.matrix)[-1]
            elif name in noise:
                impurity += 1 - noise[name].survival
            else:
                impurity += _USUAL_IMPURITY
        return impurity

    def interval(self, samples: Mapping[str, Sample], ledger: Ledger, *, rough: bool) -> Interval:
        """What these samples prove, together with the data in hand."""
        data = self.in_hand | dict(samples)
        return interval(data["rho"], data["sigma"], ledger, rough=rough)


class TomographyAnalysis:
    """The rounds so far. The last one, with any that it tops up, gives the interval."""

    def __init__(self, scheme: FullTomography, history: History) -> None:
        self._scheme = scheme
        self._history = history
        self._last = history[-1].spec

    @cached_property
    def finding(self) -> IdealFinding | RealFinding:
        if not self._scheme.real:
            return IdealFinding(self._samples["rho"], self._samples["sigma"])
        # Real states have the same bases in every round, so the estimate can use all the shots.
        data: dict[str, Data] = dict(self._scheme.in_hand)
        for name, sample in self._pooled(self._history).items():
            correctable = sample.readout is None or sample.readout.correctable
            data[name] = sample if correctable else replace(sample, readout=None)
        return RealFinding(data["rho"], data["sigma"])

    def interval(self, ledger: Ledger) -> Interval:
        for sample in self._samples.values():
            if sample.readout:
                check_readout(sample.readout)
        if self._last.tops_up:
            ledger = ledger.allot("last top-up", self._usable_risk)
        return self._scheme.interval(self._samples, ledger, rough=False)

    def next_round(self, *, risk_left: float, accuracy: float) -> TomographyRound:
        last = self._last
        beside_recorded = self._scheme.recorded_shots is not None
        if last.later and not beside_recorded:
            growth = (self._reached_accuracy / accuracy) ** _TOP_UP_EXPONENT
            return last.topped_up((growth - 1) * self._given_shots)
        bases = {name: own.refined(self._samples[name]) for name, own in last.bases.items()}
        if last.later:
            return TomographyRound.first_of(last.later, bases)
        if beside_recorded:
            raise RefusedError(findings.TOO_FEW_RECORDED)

        _, first_share = _TOP_UPS[0]

        def excess(shots: float) -> float:
            return self._forecast_accuracy(bases, shots, risk=first_share * risk_left) / accuracy

        shots = _shots_for(excess, given=self._given_shots, tries=self._affordable_tries)
        if shots > _MAX_FINAL_GROWTH * self._given_shots:
            scouting_shots = math.ceil(shots / _SCOUTING_LEAD)
            return TomographyRound(
                bases=bases, shots=scouting_shots, risk=SCOUTING_SHARE * risk_left
            )
        if self._scheme.real:
            shots *= _DEVICE_RESERVE
        return TomographyRound.first_of(_with_top_ups(math.ceil(shots), risk_left), bases)

    @cached_property
    def _samples(self) -> dict[str, Sample]:
        """By name, the samples of the last round and of those that it tops up."""
        return self._pooled(self._topped_up)

    @property
    def _topped_up(self) -> History:
        """The last round, after those that it tops up."""
        start = len(self._history) - 1
        while self._history[start].spec.tops_up:
            start -= 1
        return self._history[start:]

    @property
    def _usable_risk(self) -> float:
        """The last round's own risk, or its part of that if the pool's size may have varied."""
        risk = self._last.risk - self._last.forfeited
        rounds = self._topped_up
        earlier_top_ups = len(rounds[0].spec.later) - len(self._last.later) - 1
        if earlier_top_ups <= 0:
            return risk
        if all(sum(own.values()) == each.spec.shots for each in rounds for own in each.counts):
            return _PLANNED_SHARE * risk
        # The size may then depend on which of the earlier top-ups ran at once.
        return (1 - _PLANNED_SHARE) * risk * 0.5**earlier_top_ups

    def _pooled(self, rounds: History) -> dict[str, Sample]:
        by_circuit = zip(*(finished.counts for finished in rounds), strict=True)
        counts = self._last.by_state([pooled(own) for own in by_circuit])
        return {name: bases.sample(counts[name]) for name, bases in self._last.bases.items()}

    @cached_property
    def _likely_states(self) -> dict[str, Matrix]:
        """By name, the states to size a round for. Faint eigenvalues are taken to be smaller."""
        states = {}
        for name, sample in self._samples.items():
            guess = guess_from(sample, sample.counts)
            values = (guess.values - guess.noise).clip(1e-30)
            values /= values.sum()
            states[name] = (guess.vectors * values) @ guess.vectors.conj().T
        return states

    @property
    def _given_shots(self) -> float:
        return min(float(sample.shots.mean()) for sample in self._samples.values())

    @property
    def _affordable_tries(self) -> int:
        """How many forecasts to spend on the next round's size. Wide states make them slow."""
        bases = self._last.bases.values()
        if all(len(own.guess) <= _MAX_QUICK_DIMENSION for own in bases):
            return 4
        return 2 if sum(own.circuits for own in bases) < _MANY_CIRCUITS else 1

    def _forecast_accuracy(
        self, bases: Mapping[str, BasisSet], shots: float, *, risk: float
    ) -> float:
        """The accuracy of a round of these shots, were the states and readouts as guessed."""
        generator = np.random.RandomState(0)  # its stream never changes
        scouting_shots = max(self._given_shots, shots / _MAX_FINAL_GROWTH)
        samples = {}
        for name, own in bases.items():
            readout = self._samples[name].readout
            state = self._likely_states[name]
            if own.eigenvectors is not None:  # they are only as good as their scouting
                own = own.refined(_simulated(own, state, readout, scouting_shots, generator))
            samples[name] = _simulated(own, state, readout, shots, generator)
        return self._accuracy_of(samples, risk=risk)

    @cached_property
    def _reached_accuracy(self) -> float:
        return self._accuracy_of(self._samples, risk=self._usable_risk)

    def _accuracy_of(self, samples: Mapping[str, Sample], *, risk: float) -> float:
        """About the accuracy that these samples give, by a rough interval and a quick estimate."""
        proven = self._scheme.interval(samples, Ledger(risk), rough=True)
        data = self._scheme.in_hand | dict(samples)
        estimate = IdealFinding(data["rho"], data["sigma"]).estimate
        return findings.accuracy(estimate, proven, max_shift=self.finding.max_shift)


def _simulated(
    bases: BasisSet,
    state: Matrix,
    readout: Readout | None,
    shots: float,
    generator: np.random.RandomState,
) -> Sample:
    """A sample that about so many shots of a state might give in each basis."""
    chances = bases.frame.distributions(state)
    if readout:
        chances = chances @ readout.confusion.T
        calibration_shots = shots * bases.calibrations
        readout = replace(readout, shots=(calibration_shots, calibration_shots))
    counts = generator.poisson(shots * chances).astype(float)
    empty = counts.sum(axis=1) == 0  # as a few shots often are
    counts[empty] = chances[empty]
    return Sample(bases.frame, counts, bases.guess, readout)


def _shots_for(excess: Callable[[float], float], *, given: float, tries: int) -> float:
    """The shots at which `excess` is 1, by the secant method on logarithms.

    `excess` is a forecast of the error over its aim, which falls about as a power of the shots.
    """
    shots = _FIRST_TRIED_GROWTH * given
    exponent = _USUAL_EXPONENT
    previous: tuple[float, float] | None = None
    for _ in range(tries):
        log_excess = math.log(max(excess(shots), 1e-3))
        if previous:
            previous_shots, previous_log_excess = previous
            slope = (previous_log_excess - log_excess) / math.log(shots / previous_shots)
            exponent = float(np.clip(slope, *_EXPONENTS))
        previous = (shots, log_excess)
        shots *= math.exp(log_excess / exponent)
        shots = min(max(shots, _MIN_GROWTH * given), _MAX_GROWTH * given)
        if abs(log_excess) < _NEAR_ENOUGH or shots == previous[0]:
            break
    return shots


def _with_top_ups(shots: int, risk_left: float) -> list[RoundSize]:
    """A round that should suffice, and the top-ups that follow if it falls a little short."""
    sizes = []
    reached = 0.0
    for multiple, share in _TOP_UPS:
        sizes.append(RoundSize(math.ceil(shots * (multiple - reached)), share * risk_left))
        reached = multiple
        risk_left *= 1 - share
    return sizes


def _sizes_beside(recorded_shots: float, risk: float) -> list[RoundSize]:
    """All the rounds beside recorded counts. They are fixed, so that none depends on those."""
    largest = _RECORDED_MULTIPLE * recorded_shots
    steps = max(int(math.log(max(largest, 1) / _FIRST_PAULI_SHOTS, _RECORDED_GROWTH)), 0)
    first = math.ceil(largest / _RECORDED_GROWTH**steps)
    own_risk = risk / (steps + 1)
    return [RoundSize(first * _RECORDED_GROWTH**step, own_risk) for step in range(steps + 1)]


def _gates_of_a_basis_change(dimension: int) -> int:
    """About the CX gates of a synthesised unitary, fitted to the compiler's on 1 to 6 qubits."""
    return dimension**2 * 15 // 32 - dimension // 2
