"""The options that say how to read counts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

import numpy as np

from qfid.errors import InputError
from qfid.formats.recordings.recording import Uniform
from qfid.messages import plain

PLACE_OF_QUBIT_0 = {"qiskit": "rightmost", "left-to-right": "leftmost"}


@dataclass(frozen=True, kw_only=True, eq=False)
class ReadingOptions:
    """The options of `Measured`, checked as far as they can be without the counts."""

    bases: Any = None
    effects: Any = None
    bit_order: str = "qiskit"
    basis_order: str | None = None
    plus: str = "0"
    shots: Any = None
    where: Mapping[str, Any] | None = None
    bits: Any = None
    postselect: Mapping[int, int] | None = None
    uniform: Uniform | None = None
    readout_errors: Any = None
    confusion: Any = None
    calibration: Any = None

    def __post_init__(self) -> None:
        _check_order("bit_order", self.bit_order)
        if self.basis_order is not None:
            _check_order("basis_order", self.basis_order)
        if self.plus not in ("0", "1"):
            raise InputError(
                f"plus is '0' or '1', the bit for the eigenvalue +1, not '{plain(self.plus)}'"
            )
        if not isinstance(self.where, Mapping | None):
            raise InputError(
                "where gives the value that a column must have, as in {'herald': 1}, not "
                f"'{plain(self.where)}'"
            )
        if self.uniform is not None and str(self.uniform) not in ("settings", "shots"):
            raise InputError(
                "uniform (--uniform) says what each basis was drawn for: 'shots' if every shot "
                f"has its own draw, and else 'settings'; not '{plain(self.uniform)}'"
            )
        self._check_bits()

    @property
    def order_of_bases(self) -> str:
        return self.basis_order or self.bit_order

    @property
    def named_bits(self) -> list[int]:
        """The bits that `bits` and `postselect` name."""
        chosen = [] if self.bits is None else list(self.bits)
        return [*chosen, *(self.postselect or {})]

    def check_only(self, *allowed: str, form: str) -> None:
        """Refuse any other option, which would have no effect on data of this `form`."""
        for field in fields(self):
            value = getattr(self, field.name)
            is_default = value is None or (isinstance(value, str) and value == field.default)
            if not is_default and field.name not in allowed:
                raise InputError(f"{field.name} does not apply to {form}; leave it out")

    def _check_bits(self) -> None:
        is_list = isinstance(self.bits, Sequence | np.ndarray) and np.iterable(self.bits)
        if self.bits is not None and not (is_list and len(self.bits)):
            raise InputError(f"bits is a list such as [0, 1], not {plain(self.bits)}")
        if self.postselect is not None:
            is_mapping = isinstance(self.postselect, Mapping)
            if not is_mapping or not all(_is_bit(value) for value in self.postselect.values()):
                raise InputError(
                    "postselect gives the value, 0 or 1, that a bit must have, as in {2: 0}, not "
                    f"{plain(self.postselect)}"
                )
        named = self.named_bits
        are_numbers = all(isinstance(bit, Integral) and 0 <= bit < 2**16 for bit in named)
        if not are_numbers or len(set(named)) < len(named):
            raise InputError(
                "bits and postselect number the bits of an outcome from 0, and name each at most "
                f"once, unlike {plain(named)}"
            )


def _is_bit(value: Any) -> bool:
    return isinstance(value, Integral) and value in (0, 1)


def _check_order(name: str, order: Any) -> None:
    if not (isinstance(order, str) and order in PLACE_OF_QUBIT_0):
        raise InputError(f"{name} is 'qiskit' or 'left-to-right', not '{plain(order)}'")
