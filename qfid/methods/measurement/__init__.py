"""The measurement method: one copy of one state at a time, in bases that later rounds refine."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qfid.errors import InputError, RefusedError
from qfid.gates.experiment import Experiment
from qfid.methods import promises
from qfid.methods.design import Estimate, Resources, Rounds
from qfid.methods.measurement import schedule
from qfid.methods.measurement.circuits import Source, fingerprint
from qfid.methods.measurement.frames import adapted_frame, pauli_frame
from qfid.methods.measurement.parties import Party, Sampled, Settled, recorded
from qfid.methods.measurement.regions import Sample
from qfid.methods.measurement.stabilisers import Stabilisers
from qfid.methods.measurement.tomography import Tomography
from qfid.methods.measurement.views import Known
from qfid.methods.options import Options
from qfid.polynomials import Approximation
from qfid.simulation.clifford import stabilisers_of
from qfid.states import State
from qfid.states.apparatus import DeviceState, RealState, any_real, sites_of
from qfid.states.measured import Measured
from qfid.statistics.counts import Counts

MAX_QUBITS = 6
LEAST_EPSILON = 1e-6
_FEW_QUBITS = 3  # up to here all Pauli bases are cheap, and show the whole state


def design(rho: State, sigma: State, options: Options, *, forecast: bool) -> "Measurement":
    if options.threshold is not None:
        raise InputError("the measurement method truncates nothing; leave out threshold")
    if options.estimator != "shots":
        raise InputError(
            "the measurement method never runs a preparation backwards; use the shots estimator"
        )
    if options.epsilon < LEAST_EPSILON:
        raise RefusedError(f"the measurement method reaches epsilon={LEAST_EPSILON:g} at best")
    if not any_real(rho, sigma):
        promises.check(rho, sigma, options)
    elif options.bases == "adapted":
        raise InputError(
            "the noise of adapted bases would pass as part of a Prepared or Measured state; "
            "leave out bases"
        )
    return Measurement(rho, sigma, options, _first_round(rho, sigma, options))


def _first_round(rho: State, sigma: State, options: Options) -> Tomography | Stabilisers:
    states, qubits = {"rho": rho, "sigma": sigma}, rho.num_qubits
    references = [each for each in (rho, sigma) if not isinstance(each, RealState)]
    for name, state in states.items():
        wide = isinstance(state, DeviceState) and references and qubits > _FEW_QUBITS
        if wide and (generators := _stabilisers(references[0])) is not None:
            return Stabilisers(Source(state, name), generators)
    apparatus, size = len(references) < 2, 2**qubits
    if qubits > MAX_QUBITS:
        raise RefusedError(
            f"the measurement method analyses at most {MAX_QUBITS} qubits, and these states have "
            f"{qubits}; " + (_WIDE_APPARATUS if apparatus else _WIDE_IDEAL)
        )
    guess = np.eye(size, dtype=complex) / size
    known = Known(references[0].density_matrix()) if len(references) == 1 else None
    guess = 0.3 * guess + 0.7 * known.estimate if known else guess
    pauli = apparatus or options.bases == "pauli"
    frame = pauli_frame(qubits) if pauli else adapted_frame(np.eye(size, dtype=complex))

    sites = dict(zip(states, sites_of(rho, sigma), strict=True))

    def party(name: str, state: State) -> Party:
        if isinstance(state, Measured):
            return Settled(recorded(state, guess))
        if known and not isinstance(state, RealState):
            return Settled(known)
        return Sampled(Source(state._as_copies(), name, sites[name]), frame, guess)

    parties = party("rho", rho), party("sigma", sigma)
    for each in parties:
        if isinstance(each, Settled) and isinstance(each.shown, Sample):
            return Tomography.beside(each.shown, parties)
    shots = 200 if pauli else math.ceil(3 * (size**2 + 12) * max(0.05 / _usual_aim(options), 0.5))
    return Tomography(parties, shots, apparatus=apparatus)


def _usual_aim(options: Options) -> float:
    """A verdict is costed for an F about 0.1 from the value that it is tested against."""
    return options.epsilon if options.at_least is None else max(options.epsilon, 0.07)


def _stabilisers(reference: State) -> Any:
    """A matrix is never taken for a Clifford circuit."""
    return None if reference.spectrum else stabilisers_of(reference.circuit, reference.system)


_WIDE_IDEAL = (
    'wider states need method="uhlmann" with a low rank=R, or method="overlap" if one is pure. '
    "Or name fewer qubits with system=[...]"
)
_WIDE_APPARATUS = (
    "a wider state must be Prepared, and its reference a Clifford circuit for a pure state. Or "
    "name fewer qubits with system=[...]"
)


@dataclass(frozen=True, eq=False)
class Measurement:
    """Its rounds grow until the interval is 2ε wide."""

    rho: State
    sigma: State
    options: Options
    first: Tomography | Stabilisers

    truncation_bound = None
    mitigable = False

    @property
    def adaptive(self) -> bool:
        return self.first.share < 1

    @property
    def polynomials(self) -> dict[str, Approximation]:
        return {}

    @property
    def budget(self) -> dict[str, float]:
        return {"rounding": schedule.ROUNDING, "sampling": self.options.epsilon - schedule.ROUNDING}

    @property
    def assumptions(self) -> tuple[str, ...]:
        found = []
        if any_real(self.rho, self.sigma):
            for name, state in zip(promises.NAMES, (self.rho, self.sigma), strict=True):
                own = state._assumptions if isinstance(state, RealState) else [_REFERENCE]
                found += [each.format(name) for each in own]
        return tuple(found)

    @property
    def remedies(self) -> tuple[str, ...]:
        return ('bases="adapted", which takes fewer copies',) * (
            self.options.bases == "pauli" and not any_real(self.rho, self.sigma)
        )

    @cached_property
    def resources(self) -> Resources:
        """Of a usual run. The states decide it, and may need ten times more or fewer."""
        experiments = self.first.experiments()
        first = Resources.of(experiments)
        if not self.adaptive:
            return first
        usual_shots, added_gates = self.first.usual(_usual_aim(self.options))
        growth, gates = max(usual_shots / first.shots, 1), first.two_qubit_gates + added_gates
        copies, shots = (int(float(f"{e * growth:.2g}")) for e in (first.copies, first.shots))
        return replace(first, copies=copies, shots=shots, two_qubit_gates=gates, extrapolated=True)

    def outline(self) -> Experiment:
        return max(self.first.experiments(), key=lambda each: each.operation.num_qubits)

    def rounds(self) -> Rounds:
        return schedule.rounds(replace(self.first), self.options)

    def read_first(self, counts: Counts) -> Estimate:
        raise NotImplementedError("one basis says nothing")

    def stored(self) -> None:
        return None

    def fingerprint(self, experiment: Experiment) -> dict[str, Any]:
        return fingerprint(experiment)


_REFERENCE = "{} is the reference: it is known exactly, and takes no shots"
