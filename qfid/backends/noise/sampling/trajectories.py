"""Following many shots through the stages at once, each on its own quantum trajectory.

Each shot draws its own Kraus operator in each block, and its own outcomes, so the shots are
independent. Those that have drawn the same so far share one state vector.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit_aer.noise import QuantumError

from qfid.backends import progress
from qfid.backends.noise.sampling.channels import Angles
from qfid.backends.noise.sampling.stages import Block, QubitMeasurement, Stage, widths
from qfid.hardware.instructions import Qubits
from qfid.simulation.application import apply_to_front, to_front
from qfid.statistics.counts import Counts
from qfid.threads import single_threaded

_SHOTS_AT_ONCE = 2**16
_AMPLITUDES_AT_ONCE = 2**18  # so that they stay in the processor's cache

# Fitted to the times of chains, QAOA and random circuits on fake_boston, on one core.
_SECONDS_PER_AMPLITUDE = 7e-9
_SECONDS_PER_SHOT = 3e-7
_SECONDS_PER_SHOT_AND_STAGE = 5e-8
_SECONDS_PER_BASIS_AND_QUBIT = 3e-6
_SECONDS_PER_CHANNEL = 2e-4
_RELAXATION_CHANCE = 1e-4  # in one gate, beside the errors whose chances are listed


@dataclass(frozen=True)
class _Detector:
    """A noisy measurement of one qubit, as a perfect one whose result is then misread.

    Every measurement of a qubit with two outcomes is of this kind, in its effect's eigenbasis.

    Attributes:
        bras: By result, component and basis, the conjugates of those eigenvectors.
        chances_of_one: By result and basis, the chance to read 1.
    """

    bras: np.ndarray
    chances_of_one: np.ndarray

    @classmethod
    def of(cls, effects: np.ndarray) -> "_Detector":
        eigenvalues, eigenvectors = np.linalg.eigh(effects)
        return cls(bras=eigenvectors.conj().T, chances_of_one=eigenvalues.T)


@dataclass(frozen=True, kw_only=True)
class _Batch:
    """Shots that have come equally far.

    Attributes:
        qubits: The qubits that are held, the most significant first.
        states: The distinct state vectors, as columns.
        shots, bases, columns: For each shot, its number, its basis and the column of its state.
    """

    qubits: Qubits
    states: np.ndarray
    shots: np.ndarray
    bases: np.ndarray
    columns: np.ndarray

    def with_in_front(self, front: Qubits) -> "_Batch":
        """The same shots with these qubits first. One that was not held joins as |0⟩."""
        qubits = self.qubits
        states = self.states
        for qubit in front:
            if qubit not in qubits:
                qubits = (qubit, *qubits)
                states = np.concatenate([states, np.zeros_like(states)])
        tensor = states.reshape((2,) * len(qubits) + (-1,))
        axes = tuple([qubits.index(qubit) for qubit in front])
        states = np.ascontiguousarray(to_front(tensor, axes)).reshape(states.shape)
        others = [qubit for qubit in qubits if qubit not in front]
        return replace(self, qubits=(*front, *others), states=states)

    def is_too_large_for(self, stage: Stage) -> bool:
        amplitudes, columns = self.states.shape
        if isinstance(stage, QubitMeasurement):  # it parts the shots of different bases
            bases = int(np.ptp(self.bases)) + 1
            columns = min(columns * bases, len(self.shots))
        return bool(columns > 1 and amplitudes * columns > _AMPLITUDES_AT_ONCE)

    def halves(self) -> list["_Batch"]:
        """The shots as two batches, which have at most one state in common."""
        by_column = np.argsort(self.columns, kind="stable")
        halves = []
        for half in np.array_split(by_column, 2):
            kept, columns = np.unique(self.columns[half], return_inverse=True)
            batch = _Batch(
                qubits=self.qubits,
                states=self.states.take(kept, axis=1),
                shots=self.shots[half],
                bases=self.bases[half],
                columns=columns,
            )
            halves.append(batch)
        return halves


def sample(
    stages: Sequence[Stage],
    angles: Angles,
    *,
    bases: int,
    shots: int,
    clbits: int,
    rng: np.random.Generator,
) -> list[Counts]:
    """The counts of `clbits` bits in each basis, with `shots` in each."""
    counters: list[Counter[str]] = [Counter() for _ in range(bases)]
    with single_threaded():
        detectors = {
            stage: _Detector.of(stage.effects(angles, bases))
            for stage in stages
            if isinstance(stage, QubitMeasurement)
        }
        for start in range(0, bases * shots, _SHOTS_AT_ONCE):
            stop = min(start + _SHOTS_AT_ONCE, bases * shots)
            basis_of_shot = np.arange(start, stop) // shots
            bits = _bits(stages, detectors, basis_of_shot, clbits=clbits, rng=rng)
            for basis, outcome in zip(basis_of_shot.tolist(), _outcomes(bits), strict=True):
                counters[basis][outcome] += 1
    return [dict(sorted(counter.items())) for counter in counters]


def forecast_seconds(stages: Sequence[Stage], *, bases: int, shots: int) -> float:
    """Roughly the time that `sample` takes."""
    all_shots = bases * shots
    seconds = all_shots * (_SECONDS_PER_SHOT + _SECONDS_PER_SHOT_AND_STAGE * len(stages))
    states = 1.0  # how many distinct ones there are
    bases_are_apart = False
    for stage, width in zip(stages, widths(stages), strict=True):
        seconds += _SECONDS_PER_CHANNEL * len(stage.channels)
        seconds += _SECONDS_PER_AMPLITUDE * states * 2**width
        if isinstance(stage, Block):
            states += all_shots * _forecast_error_chance(stage)
        else:
            seconds += _SECONDS_PER_BASIS_AND_QUBIT * bases
            states *= 2 if bases_are_apart else 2 * bases
            bases_are_apart = width > 1
            if not bases_are_apart:
                states = 1
        states = min(states, all_shots)
    return seconds


def _forecast_error_chance(block: Block) -> float:
    """Roughly the chance that a shot draws another Kraus operator than the likeliest."""
    chance = 0.0
    for channel in block.channels:
        if isinstance(channel.source, QuantumError):
            chance += 1 - max(channel.source.probabilities) + _RELAXATION_CHANCE
        elif channel.source.name in ("kraus", "reset"):
            chance += 1 / 2
    return chance


def _bits(
    stages: Sequence[Stage],
    detectors: dict[QubitMeasurement, _Detector],
    basis_of_shot: np.ndarray,
    *,
    clbits: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """What is read, by clbit and shot."""
    shots = len(basis_of_shot)
    bits = np.zeros((clbits, shots), dtype=np.uint8)
    whole = _Batch(
        qubits=(),
        states=np.ones((1, 1), dtype=complex),
        shots=np.arange(shots),
        bases=basis_of_shot,
        columns=np.zeros(shots, dtype=int),
    )
    unfinished = [(whole, 0)]
    while unfinished:
        batch, position = unfinished.pop()
        if position == len(stages):
            continue
        stage = stages[position]
        if batch.is_too_large_for(stage):
            unfinished += [(half, position) for half in batch.halves()]
            continue
        if isinstance(stage, Block):
            batch = _after_block(batch.with_in_front(stage.qubits[::-1]), stage.operators, rng)
        else:
            batch, ones = _measured(batch.with_in_front((stage.qubit,)), detectors[stage], rng)
            if stage.clbit is not None:
                bits[stage.clbit][batch.shots] = ones
        unfinished.append((batch, position + 1))
        progress.advance(len(batch.shots) / len(stages))
    return bits


def _after_block(batch: _Batch, operators: np.ndarray, rng: np.random.Generator) -> _Batch:
    """The batch after each shot has drawn a Kraus operator for the qubits in front."""
    states = apply_to_front(operators[0], batch.states)
    if len(operators) == 1:
        return replace(batch, states=states)

    # Most shots draw the first operator, so the others are applied only to the states of the rest.
    chances = _squared_norms(states)
    excess = rng.random(len(batch.shots)) - chances[batch.columns]
    erring = np.flatnonzero(excess >= 0)
    columns = batch.columns
    if len(erring) > 0:
        parents, parent_of = np.unique(columns[erring], return_inverse=True)
        before = batch.states.take(parents, axis=1).reshape(operators.shape[2], -1)
        branches = (operators @ before).reshape(len(operators), -1, len(parents))
        branch_chances = _squared_norms(branches)
        thresholds = np.cumsum(branch_chances[1:], axis=0)[:, parent_of]
        drawn = 1 + np.sum(excess[erring] >= thresholds, axis=0)
        # The chances may add up to a little under 1. What is left goes to the likeliest.
        is_left = drawn == len(operators)
        drawn[is_left] = branch_chances.argmax(axis=0)[parent_of[is_left]]

        distinct, new_columns = np.unique(drawn * len(parents) + parent_of, return_inverse=True)
        operator, parent = np.divmod(distinct, len(parents))
        columns = columns.copy()
        columns[erring] = len(chances) + new_columns
        states = np.concatenate([states, branches[operator, :, parent].T], axis=1)
        chances = np.concatenate([chances, branch_chances[operator, parent]])

    is_used = np.bincount(columns, minlength=len(chances)) > 0
    if not is_used.all():
        states = states.compress(is_used, axis=1)
        chances = chances[is_used]
        columns = (np.cumsum(is_used) - 1)[columns]
    states *= chances**-0.5
    return replace(batch, states=states, columns=columns)


def _measured(
    batch: _Batch, detector: _Detector, rng: np.random.Generator
) -> tuple[_Batch, np.ndarray]:
    """The batch without the qubit in front, and whether each shot reads it as 1."""
    all_bases = detector.bras.shape[2]
    # Shots with the same state and the same basis have the same two branches.
    pairs, pair_of = _distinct(batch.columns * all_bases + batch.bases)
    column, basis = np.divmod(pairs, all_bases)
    zero, one = np.split(batch.states.take(column, axis=1), 2)
    branches = [bra[0, basis] * zero + bra[1, basis] * one for bra in detector.bras]
    states = np.concatenate(branches, axis=1)
    chances = _squared_norms(states)

    shots = len(batch.shots)
    first, second = np.split(chances, 2)
    results = rng.random(shots) < (second / (first + second))[pair_of]
    columns = pair_of + len(pairs) * results
    chances_of_one = detector.chances_of_one[:, basis].ravel()
    ones = rng.random(shots) < chances_of_one[columns]

    if len(batch.qubits) == 1:  # nothing is left that tells the shots apart
        states = np.ones((1, 1), dtype=complex)
        columns = np.zeros_like(columns)
    else:
        kept, columns = _distinct(columns)
        states = states.take(kept, axis=1)
        states *= chances[kept] ** -0.5
    return replace(batch, qubits=batch.qubits[1:], states=states, columns=columns), ones


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys in order, and each key's place among them. Small keys need no sorting."""
    if keys.max() > 4 * len(keys):
        return np.unique(keys, return_inverse=True)
    occurs = np.bincount(keys) > 0
    places = np.cumsum(occurs) - 1
    return np.flatnonzero(occurs), places[keys]


def _squared_norms(states: np.ndarray) -> np.ndarray:
    """The squared norm of each column."""
    parts = np.ascontiguousarray(states).view(float)
    squares = np.einsum("...ij,...ij->...j", parts, parts)
    return np.asarray(squares[..., ::2] + squares[..., 1::2])


def _outcomes(bits: np.ndarray) -> list[str]:
    """The outcome of each shot, with the first clbit on the right."""
    clbits = len(bits)
    text = (bits[::-1].T + ord("0")).tobytes().decode()
    return [text[start : start + clbits] for start in range(0, len(text), clbits)]
