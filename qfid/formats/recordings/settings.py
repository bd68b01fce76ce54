"""The settings that a user describes, as arrays: bases in any spelling, and effects."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from qfid.errors import InputError
from qfid.formats.counts.shots import characters_of
from qfid.formats.recordings.kinds import check_effect_entries
from qfid.messages import parsing, plain

_FORMS_OF_BASES = (
    "bases has, for each row or shot, a string such as 'XZ'; or for each of its qubits a letter, "
    "a number 0, 1 or 2 for X, Y or Z, or the 2×2 gate before Z is read"
)


def are_labels(bases: Any) -> bool:
    """Whether each basis is one string, in which the order of the qubits is a convention."""
    return isinstance(next(iter(bases), None), str | bytes)


def bases_array(bases: Any, order: str) -> np.ndarray:
    """By setting and qubit, 0, 1 or 2 for X, Y or Z; or the gate before Z is read."""
    with parsing("a list of bases"):
        if are_labels(bases):
            return _of_labels(bases, order)
        array = np.asarray(bases)
        if array.dtype.kind == "O":
            array = np.array(array.tolist())
    if array.ndim == 4 and array.shape[2:] == (2, 2) and array.dtype.kind in "iufc" and array.size:
        return array.astype(complex)
    if array.ndim == 2 and array.size:
        if array.dtype.kind in "SU" and characters_of(array).shape[-1] == 1:
            array = _numbers_of_letters(characters_of(array)[..., 0])
        if array.dtype.kind in "iuf" and ((array == 0) | (array == 1) | (array == 2)).all():
            return array.astype(np.uint8, copy=False)
    raise InputError(_FORMS_OF_BASES)


def effects_array(effects: Any) -> tuple[np.ndarray, list[int]]:
    """The effects by setting and outcome, filled up with zeros, and the outcomes of each setting.

    A lone list of matrices is one setting.
    """
    with parsing("effects by setting and outcome"):
        settings = [np.asarray(setting, dtype=complex) for setting in effects]
        if settings[0].ndim == 2:
            settings = [np.array(settings)]
    shapes = {setting.shape[1:] for setting in settings}
    if len(shapes) > 1 or settings[0].ndim != 3:
        raise InputError("effects holds, by setting and outcome, matrices that are all of one size")
    lengths = [len(setting) for setting in settings]
    check_effect_entries(len(settings) * max(lengths) * settings[0][0].size)
    array = np.zeros((len(settings), max(lengths), *shapes.pop()), dtype=complex)
    for row, setting in zip(array, settings, strict=True):
        row[: len(setting)] = setting
    return array, lengths


def _of_labels(labels: Any, order: str) -> np.ndarray:
    texts = np.asarray(labels)
    if texts.dtype.kind == "O":
        texts = np.array(texts.tolist())
    numbers = _numbers_of_letters(characters_of(texts))
    if not numbers.size or numbers.max() > 2:  # Spaces and mistakes take the slow way.
        tidied = _tidied(texts.astype(str).tolist())
        numbers = _numbers_of_letters(characters_of(np.array(tidied)))
    numbers = numbers.astype(np.uint8, copy=False)
    return numbers[:, ::-1] if order == "qiskit" else numbers


def _numbers_of_letters(codes: np.ndarray) -> np.ndarray:
    """0, 1 and 2 for the codes of X, Y and Z in either case. Any other gives a larger number."""
    lower_case = codes | (ord("a") - ord("A"))
    return lower_case - ord("x")  # The type has no sign, so what comes before x wraps around.


def _tidied(written: Iterable[str]) -> list[str]:
    """The letters of each basis, checked."""
    bases: list[str] = []
    for text in written:
        basis = text.replace(" ", "").upper()
        if not re.fullmatch("[XYZ]+", basis):
            remedy = "write X, Y or Z for each qubit, or give other bases as gates in bases="
            if re.fullmatch("[IXYZ]+", basis):
                remedy = "for I, name the basis that the qubit was measured in"
            raise InputError(
                f"'{plain(text)}' is not a basis for qfid, which reads only Pauli bases by name; "
                f"{remedy}"
            )
        if bases and len(basis) != len(bases[0]):
            raise InputError(
                f"the bases {plain(bases[0])} and {plain(basis)} differ in length; give every "
                "basis a letter for each qubit"
            )
        bases.append(basis)
    return bases
