"""Where two states differ: a comparison on small groups of qubits, from a run's own counts.

A group's departure is the Euclidean distance between the two states' means of the Pauli operators
on all of its qubits. Against a stabiliser state, a group has just one operator, a stabiliser of few
qubits. This only helps to find a fault. No interval rests on it.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix, PauliList, Statevector
from scipy.sparse import csgraph, csr_array

from qfid.methods.measurement.circuits import Source
from qfid.states import State
from qfid.statistics.binomial import Floats
from qfid.statistics.counts import Counts, pooled
from qfid.statistics.readout import Readout
from qfid.tomography.direct import Outcomes, Scores, Selection, Stabilisers
from qfid.tomography.direct.chain import Chain
from qfid.tomography.direct.scores import IDLE, LETTERS
from qfid.tomography.direct.stabilisers import letters_of, parts_of
from qfid.tomography.direct.table import Table
from qfid.tomography.marginals import (
    ChainMarginals,
    CountedMarginals,
    DenseMarginals,
    Group,
    Marginals,
)
from qfid.tomography.pauli import PauliFrame
from qfid.tomography.samples import Data, Reference

Departure = dict[str, Any]
"""An entry of `Result.departures`."""

STANDARD_ERRORS = 3
"""How far a departure's range reaches to each side."""

_MAX_STABILISER_QUBITS = 5  # as on a square lattice; few random bases measure a longer one
_MAX_PAIRS_PER_QUBIT = 2  # a circuit with more is taken to have no layout
_MAX_QUBITS_FOR_ALL_PAIRS = 6
_SHORT_BLOCH_VECTOR = 0.5
_DECIMALS = 5


def from_target(
    source: Source, target: State, rounds: Sequence[tuple[Selection, Sequence[Counts]]]
) -> list[Departure]:
    """The departures of a device from a pure target, by the bases and counts of direct rounds."""
    counted = _pooled_marginals(rounds)
    if not counted.outcomes.shots.any():
        return []
    last_selection, _ = rounds[-1]
    scores = last_selection.scores
    pairs = _coupled_pairs(target)
    if isinstance(scores, Stabilisers):
        departures = list(_of_stabilisers(counted, _short_generators(scores, pairs)))
    else:
        known = _marginals_of_scores(scores)
        departures = list(_of_groups(counted, known, pairs, width=target.num_qubits))
    for departure in departures:
        departure["device_qubits"] = [source.state.system[qubit] for qubit in departure["qubits"]]
    return departures


def between(rho: Data, sigma: Data) -> list[Departure]:
    """The departures of two narrow states. There are none unless all counts are in Pauli bases."""
    marginals: list[Marginals] = []
    for data in (rho, sigma):
        if isinstance(data, Reference):
            marginals.append(DenseMarginals(DensityMatrix(data.matrix)))
        elif isinstance(data.frame, PauliFrame):
            marginals.append(CountedMarginals.of_sample(data))
        else:
            return []
    dimension = len(rho.matrix if isinstance(rho, Reference) else rho.guess)
    width = dimension.bit_length() - 1
    pairs = list(combinations(range(width), 2))
    return list(_of_groups(marginals[0], marginals[1], pairs, width=width))


def _pooled_marginals(rounds: Sequence[tuple[Selection, Sequence[Counts]]]) -> CountedMarginals:
    """Those of all rounds together, since the last alone may have few copies."""
    in_bases: list[Counts] = []
    zeros = []
    ones = []
    for selection, counts in rounds:
        in_bases += counts[: len(selection.bases)]
        zeros.append(counts[-2])
        ones.append(counts[-1])
    bases = np.concatenate([selection.bases for selection, _ in rounds])
    readout = Readout.calibrated(pooled(zeros), pooled(ones))
    if not readout.correctable:
        readout = Readout.exact(bases.shape[1])
    return CountedMarginals(bases, Outcomes.of_counts(in_bases), readout)


def _coupled_pairs(target: State) -> list[Group]:
    """The pairs that the target's circuit couples. Failing that, all or else those on a line."""
    width = target.num_qubits
    pairs = set()
    if target.spectrum is None:  # it was given as a circuit
        circuit = target.circuit
        index_of = {circuit.qubits[qubit]: index for index, qubit in enumerate(target.system)}
        for step in circuit.data:
            if len(step.qubits) == 2 and all(qubit in index_of for qubit in step.qubits):
                pairs.add(tuple(sorted(index_of[qubit] for qubit in step.qubits)))
    if 0 < len(pairs) <= _MAX_PAIRS_PER_QUBIT * width:
        return sorted(pairs)
    if width <= _MAX_QUBITS_FOR_ALL_PAIRS:
        return list(combinations(range(width), 2))
    return list(pairwise(range(width)))


def _marginals_of_scores(scores: Scores) -> Marginals:
    """Those of the target after its turns, in which the bases are Pauli bases."""
    if isinstance(scores, Chain):
        return ChainMarginals(scores)
    assert isinstance(scores, Table)
    return DenseMarginals(Statevector(scores.amplitudes.T.ravel()))


def _of_groups(
    first: Marginals, second: Marginals, pairs: Sequence[Group], *, width: int
) -> Iterator[Departure]:
    """The departures on single qubits, on these pairs, and on the triples that may tell more."""
    singles = [(qubit,) for qubit in range(width)]
    for group in [*singles, *pairs, *_triples(second, pairs, width=width)]:
        ours = first.means(group)
        theirs = second.means(group)
        differences = ours.values - theirs.values
        variances = ours.variances + theirs.variances
        is_known = ~np.isnan(differences)
        if is_known.any():
            yield _departure(group, differences[is_known], variances[is_known])


def _triples(state: Marginals, pairs: Sequence[Group], *, width: int) -> list[Group]:
    """Each qubit that looks mixed with any two of its neighbours, as a cluster state needs."""
    triples = set()
    for qubit in range(width):
        bloch_vector = state.means((qubit,)).values
        if np.linalg.norm(bloch_vector) >= _SHORT_BLOCH_VECTOR:
            continue
        neighbours = {other for pair in pairs if qubit in pair for other in pair} - {qubit}
        for two in combinations(neighbours, 2):
            triples.add(tuple(sorted([qubit, *two])))
    return sorted(triples)


def _of_stabilisers(counted: CountedMarginals, stabilisers: PauliList) -> Iterator[Departure]:
    """The departures of those stabilisers that are short, and that enough shots have measured."""
    for letters, phase in zip(letters_of(stabilisers), stabilisers.phase, strict=True):
        group = tuple(np.flatnonzero(letters != IDLE).tolist())
        if len(group) > _MAX_STABILISER_QUBITS:
            continue
        operator = tuple(letters[qubit] for qubit in group)
        means = counted.means(group)
        in_target = -1 if phase == 2 else 1
        difference = means.values[operator] - in_target
        if np.isnan(difference):
            continue
        departure = _departure(group, np.array([difference]), np.array([means.variances[operator]]))
        yield departure | {"stabiliser": "".join(LETTERS[letter] for letter in operator)}


def _short_generators(target: Stabilisers, pairs: Sequence[Group]) -> PauliList:
    """Generators that act on few qubits, near each other: each is multiplied by any that helps."""
    width = target.width
    rows, columns = np.array(pairs, dtype=int).reshape(-1, 2).T
    graph = csr_array((np.ones(len(pairs)), (rows, columns)), shape=(width, width))
    steps_apart = csgraph.shortest_path(graph, directed=False).clip(max=width)
    # One more qubit costs more than any distance.
    pair_costs = steps_apart + width

    parts = parts_of(target.letters)
    factors = np.eye(width, dtype=bool)
    improved = True
    while improved:
        improved = False
        for index in range(width):
            candidates = parts ^ parts[index]
            candidates[index] = parts[index]
            supports = candidates[:, :width] | candidates[:, width:]
            costs = (csr_array(supports) @ pair_costs * supports).sum(axis=1)
            best = costs.argmin()
            if costs[best] < costs[index]:
                parts[index] = candidates[best]
                factors[index] ^= factors[best]
                improved = True
    return target.products(factors)


def _departure(group: Group, differences: Floats, variances: Floats) -> Departure:
    """The length of the differences, less what noise adds to it, with its range."""
    length = float(np.linalg.norm(differences))
    # Noise along the differences moves their length both ways, and noise across them adds to it.
    along = float(variances.max())
    across = float(variances.sum()) - along
    margin = STANDARD_ERRORS * math.sqrt(along)

    def without_noise(seen: float) -> float:
        square = max(seen, 0) ** 2 - across
        return round(math.sqrt(max(square, 0)), _DECIMALS)

    return {
        "qubits": list(group),
        "distance": without_noise(length),
        "range": [without_noise(length - margin), without_noise(length + margin)],
    }
