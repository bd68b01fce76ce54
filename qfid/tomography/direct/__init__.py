"""The fidelity to a known pure target, from bases of one qubit each. See docs/proofs/direct.md.

A target is first made into `Scores`. Each round then takes a `Size`, makes a `Selection` of bases,
and reads their counts with `estimate`. Counts in bases that a user chose are read by `recorded`
or `recorded_stabilisers`.
"""

from qfid.tomography.direct.estimates import MeanEstimate, estimate, recorded
from qfid.tomography.direct.layers import recorded_stabilisers
from qfid.tomography.direct.scores import Outcomes, Scores, bases_of, labels_of
from qfid.tomography.direct.selection import Selection, Size
from qfid.tomography.direct.sizing import first_size, forecast, next_size
from qfid.tomography.direct.stabilisers import Stabilisers
from qfid.tomography.direct.table import MAX_TABLE_QUBITS
from qfid.tomography.direct.targets import pure_vector, scores_for_circuit, scores_for_vector

__all__ = [
    "MAX_TABLE_QUBITS",
    "MeanEstimate",
    "Outcomes",
    "Scores",
    "Selection",
    "Size",
    "Stabilisers",
    "bases_of",
    "estimate",
    "first_size",
    "forecast",
    "labels_of",
    "next_size",
    "pure_vector",
    "recorded",
    "recorded_stabilisers",
    "scores_for_circuit",
    "scores_for_vector",
]
