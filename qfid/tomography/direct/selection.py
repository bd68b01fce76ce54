"""The bases of one round, and the plain data in which a job file keeps them."""

import base64
import hashlib
import zlib
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from qfid.errors import InputError
from qfid.tomography.direct.chain import Chain
from qfid.tomography.direct.scores import Bases, Scores
from qfid.tomography.direct.stabilisers import Stabilisers
from qfid.tomography.direct.table import Table

_KINDS: dict[str, Any] = {"stabilisers": Stabilisers, "table": Table, "chain": Chain}
"""The names of these classes' fields are part of the stored format."""

_VERSION = 1
_MAX_ARRAY_BYTES = 2**28

_TO_Z = np.array(
    [np.array([[1, 1], [1, -1]]) / 2**0.5, np.array([[1, -1j], [1, 1j]]) / 2**0.5, *[np.eye(2)] * 2]
)
"""For each letter, the gate after which a bit 0 means the eigenvalue +1."""


@dataclass(frozen=True)
class Size:
    """How much one round measures.

    Attributes:
        circuits: One for each basis, where a basis may be repeated.
        shots: Of each such circuit.
        calibration_shots: Of each of the two calibration circuits.
        drawn: Whether the bases are drawn at random. If not, all are measured.
    """

    circuits: int
    shots: int
    calibration_shots: int
    drawn: bool

    @property
    def total_shots(self) -> int:
        """The shots of the whole round."""
        return self.circuits * self.shots + 2 * self.calibration_shots


@dataclass(frozen=True, eq=False)
class Selection:
    """The basis of each circuit of a round, with the scores by which its counts are read."""

    scores: Scores
    bases: Bases
    drawn: bool

    @classmethod
    def of_size(cls, scores: Scores, size: Size, entropy: bytes) -> Self:
        """A selection that is a function of its arguments.

        Drawn bases prove nothing unless `entropy` is random, and was never used before.
        """
        if not size.drawn:
            bases = fixed_bases(scores)
            assert bases is not None
            return cls(scores, bases, drawn=False)
        seed = np.frombuffer(hashlib.sha256(entropy).digest(), "<u4")
        return cls(scores, scores.draw(size.circuits, np.random.RandomState(seed)), drawn=True)

    @property
    def gates(self) -> NDArray[np.complex128]:
        """By qubit and letter, the gate that precedes the measurement, with the qubit's turn."""
        return _TO_Z @ self.scores.turns[:, None]

    def to_json(self) -> dict[str, Any]:
        """Plain data that holds all that is needed to read the counts, with the target itself."""
        (kind,) = [name for name, kind in _KINDS.items() if isinstance(self.scores, kind)]
        names = [field.name for field in fields(_KINDS[kind])]
        return {
            "version": _VERSION,
            "kind": kind,
            "scores": {name: _packed(getattr(self.scores, name)) for name in names},
            "bases": _packed(self.bases),
            "drawn": self.drawn,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """The selection that `to_json` wrote."""
        try:
            if data["version"] != _VERSION:
                raise ValueError(f"its version is {data['version']}, so upgrade qfid")
            arguments = {name: _unpacked(value) for name, value in data["scores"].items()}
            return cls(_KINDS[data["kind"]](**arguments), _unpacked(data["bases"]), data["drawn"])
        except (AttributeError, KeyError, TypeError, ValueError, zlib.error) as error:
            raise InputError(f"a stored round of bases cannot be read: {error}") from error


def fixed_bases(scores: Scores) -> Bases | None:
    """All the bases, each repeated about in proportion to its chance. None if they are many."""
    bases = scores.all_bases()
    if bases is None:
        return None
    # Twice as many circuits as bases follow the chances well enough.
    shares = np.round(2 * len(bases) * scores.chances(bases), 3)
    repeats = np.maximum(np.ceil(shares), 1).astype(int)
    return np.repeat(bases, repeats // np.gcd.reduce(repeats), axis=0)


def _packed(value: Any) -> Any:
    """The value, with each array as the text of its compressed, little-endian bytes."""
    if isinstance(value, list):
        return [_packed(each) for each in value]
    if not isinstance(value, np.ndarray):
        return value
    array = value.astype(value.dtype.newbyteorder("<"))
    text = base64.b64encode(zlib.compress(array.tobytes())).decode()
    return {"type": array.dtype.str, "shape": list(array.shape), "bytes": text}


def _unpacked(value: Any) -> Any:
    if isinstance(value, list):
        return [_unpacked(each) for each in value]
    if not isinstance(value, dict):
        return value
    content = zlib.decompressobj().decompress(base64.b64decode(value["bytes"]), _MAX_ARRAY_BYTES)
    return np.frombuffer(content, value["type"]).reshape(value["shape"])
