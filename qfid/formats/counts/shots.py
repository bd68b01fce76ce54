"""Single shots in arrays, and the results of Qiskit's samplers and backends."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult
from qiskit.result import Result

from qfid.errors import InputError
from qfid.formats.counts.rows import table_of_rows
from qfid.formats.counts.written import CountsTable, SingleShots, is_basis
from qfid.messages import check_limit, parsing

MAX_SHOT_BITS = 2**30
"""Bits of all the single shots of one state: ten million shots of a hundred qubits."""

_HOLDERS_OF_SHOTS = BitArray | DataBin | PubResult


class CircuitShots(NamedTuple):
    """The shots of a circuit, in its registers from the first, and that circuit's metadata."""

    registers: Sequence[BitArray]
    metadata: Any = None


def is_qiskit_result(value: Any) -> bool:
    """Whether this is what a sampler or a backend returns, or a list of the parts of that."""
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(item, _HOLDERS_OF_SHOTS) for item in value)
    return isinstance(value, _HOLDERS_OF_SHOTS | PrimitiveResult | Result)


def written_in_result(result: Any) -> CountsTable | SingleShots:
    """The shots or counts of whatever `is_qiskit_result` accepts."""
    if isinstance(result, Result):
        with parsing("a Result with counts"):
            rows = [result.get_counts(index) for index in range(len(result.results))]
            metadata = [(each.header or {}).get("metadata") for each in result.results]
        return replace(table_of_rows(rows), bases=_bases_in(metadata))
    parts = [result] if isinstance(result, _HOLDERS_OF_SHOTS) else list(result)
    return shots_of_circuits([_circuit_shots(part) for part in parts])


def shots_of_circuits(circuits: Sequence[CircuitShots]) -> SingleShots:
    """The shots of some circuits. One that sweeps parameters has a setting for each value."""
    widths = {sum(register.num_bits for register in each.registers) for each in circuits}
    if len(widths) != 1 or 0 in widths:
        raise InputError("the circuits must all measure the same bits; give only the tomography's")
    (width,) = widths
    shots = sum(each.registers[0].size * each.registers[0].num_shots for each in circuits)
    _check_size(shots * width)

    blocks = []
    shots_of_settings: list[int] = []
    for each in circuits:
        blocks.append(np.hstack([_unpacked(register) for register in each.registers]))
        shots_of_settings += [each.registers[0].num_shots] * each.registers[0].size
    rows = len(shots_of_settings)
    notices = []
    if any(len(each.registers) > 1 for each in circuits):
        notices.append("joined the registers, with bit 0 in the first")
    return SingleShots(
        bits=np.concatenate(blocks),
        settings=np.repeat(np.arange(rows), shots_of_settings),
        rows=rows,
        bases=_bases_in([each.metadata for each in circuits]) if rows == len(circuits) else None,
        notices=tuple(notices),
    )


def shots_in_arrays(outcomes: Any, bases: Any) -> SingleShots:
    """Shots that each have their own basis. Outcomes are bits, signs ±1, or strings of bits."""
    array = _as_array(outcomes)
    if array.ndim != 2 or array.dtype.kind not in "biuf" or not array.size:
        raise InputError(
            "outcomes has a row for each shot and a column for each qubit, or is a list of strings "
            f"of bits; this has the shape {array.shape}"
        )
    _check_size(array.size)
    is_one = array == 1
    are_bits = bool((is_one | (array == 0)).all())
    if not are_bits and not (is_one | (array == -1)).all():
        raise InputError("the outcomes must all be 0 or 1, or else all be +1 or −1")
    bits = is_one if are_bits else ~is_one
    return SingleShots(
        bits=bits.view(np.uint8),
        settings=np.arange(len(bits)),
        rows=len(bits),
        bases=bases,
        are_signs=not are_bits,
    )


def characters_of(texts: np.ndarray) -> np.ndarray:
    """The code of each character of each string, with zeros after a short one."""
    texts = np.ascontiguousarray(texts)
    code = np.uint8 if texts.dtype.kind == "S" else np.uint32
    return texts.view(code).reshape(*texts.shape, -1)


def _as_array(outcomes: Any) -> np.ndarray:
    if isinstance(outcomes, BitArray):
        return _unpacked(outcomes)
    with parsing("an array of outcomes"):
        array = np.asarray(outcomes)
        if array.dtype.kind in "SU" and array.ndim == 1:
            return characters_of(array)[:, ::-1] - ord("0")
    return array


def _circuit_shots(part: Any) -> CircuitShots:
    if isinstance(part, BitArray):
        return CircuitShots([part])
    data = part if isinstance(part, DataBin) else part.data
    registers = list(data.values())
    if not all(isinstance(register, BitArray) for register in registers):
        raise InputError(
            "this result holds no shots; give a sampler's, or an estimator's values to "
            "Measured.from_expectations"
        )
    metadata = None if part is data else part.metadata.get("circuit_metadata")
    return CircuitShots(registers, metadata)


def _unpacked(register: BitArray) -> np.ndarray:
    """A row of bits for each shot, with bit 0 first."""
    packed = register.array.reshape(-1, register.array.shape[-1])
    return np.unpackbits(packed[:, ::-1], axis=1, count=register.num_bits, bitorder="little")


def _bases_in(metadata: Sequence[Any]) -> list[str] | None:
    """The bases of the circuits, if the metadata of each names one."""
    bases = [each.get("basis") if isinstance(each, Mapping) else None for each in metadata]
    return [str(basis) for basis in bases] if all(is_basis(basis) for basis in bases) else None


def _check_size(bits: int) -> None:
    check_limit(bits, MAX_SHOT_BITS, "bits in all the shots", "give fewer shots or qubits")
