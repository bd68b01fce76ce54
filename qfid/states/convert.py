"""From whatever a user has, to states."""

import os
from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.quantum_info import StabilizerState

from qfid.compiler.wires import System, system_indices
from qfid.errors import InputError
from qfid.formats import read
from qfid.formats.counts.advice import advising, form_of_array
from qfid.formats.recordings import is_counts
from qfid.messages import about, counted, plain
from qfid.states.matrices import factorise
from qfid.states.measured import Measured
from qfid.states.spaces import Space, common_space, embed, space_of
from qfid.states.state import Copies, Definition, Oracle, State


def as_state(
    value: Any, *, system: System = None, access: str | None = None, repair: bool = False
) -> State:
    """A state from a `State`, circuit, density matrix, state vector or file path.

    Args:
        value: Matrices and vectors may be arrays, nested lists, Qiskit's `DensityMatrix` and
            `Statevector`, SciPy sparse matrices or QuTiP's `Qobj`. A `StabilizerState` stands for
            its circuit. A path may end in `:NAME[INDEX]`, to pick one entry of the file.
        system: The qubits that hold the state, least significant first; the rest are traced out.
        access: "oracle" or "copies". By default a `State` stays as it is, and anything else
            becomes an `Oracle`.
        repair: Replace a matrix that is far from being a state with the nearest state.
    """
    return _Input(value).state(system, access=access, repair=repair)


def as_pair(
    rho: Any,
    sigma: Any,
    *,
    system: System = None,
    rho_system: System = None,
    sigma_system: System = None,
    access: str | Sequence[str | None] | None = None,
    repair: bool = False,
) -> tuple[State, State]:
    """Two states of equal size, each from anything that `as_state` takes.

    `system` applies to the inputs that are circuits, so that a circuit can be compared with a
    matrix. `rho_system` and `sigma_system` apply to one input of any kind, and take precedence.
    `access` is one value or a pair.
    """
    accesses = access if isinstance(access, tuple | list) else (access, access)
    if len(accesses) != 2:
        raise InputError("access takes one value, or two: one for rho and one for sigma")
    inputs = _Input(rho, "rho"), _Input(sigma, "sigma")
    if system is not None and not any(each.is_circuit for each in inputs):
        raise InputError(
            "system (--system) applies to circuits, and neither input is one; to take a partial "
            "trace of a matrix, use rho_system and sigma_system (--rho-system, --sigma-system)"
        )
    first, second = (
        each.state(system if own is None and each.is_circuit else own, access=kind, repair=repair)
        for each, own, kind in zip(inputs, (rho_system, sigma_system), accesses, strict=True)
    )
    first, second = _in_one_space(first, second)
    if first.num_qubits != second.num_qubits:
        raise InputError(
            f"the states differ in size: rho has {counted(first.num_qubits, 'system qubit')} and "
            f"sigma has {second.num_qubits}; name the qubits to compare with system, rho_system "
            "or sigma_system (--system, --rho-system, --sigma-system)"
            + "".join(f"\n  rho: {notice}" for notice in first.notices)
            + "".join(f"\n  sigma: {notice}" for notice in second.notices)
        )
    return first, second


def _in_one_space(first: State, second: State) -> tuple[State, State]:
    """The states, with each subsystem as large as the other state's."""
    pair = first, second
    spaces = [state._definition.space or Space(2**state.num_qubits) for state in pair]
    if not (common := common_space(*spaces)):
        return pair

    def embedded(state: State, space: Space) -> State:
        if space == common:
            return state
        notice = f"embedded dimensions {space} in the other state's, factor by factor: {common}"
        factor = embed(state._classical_factor(), space, common)
        definition = Definition.of_factor(
            factor,
            notices=[*state.notices, notice],
            round_off=state._definition.round_off,
            space=common,
        )
        return type(state)(definition)

    return embedded(first, spaces[0]), embedded(second, spaces[1])


class _Input:
    """A value, read from its file if it is a path, with the name that messages call it by."""

    def __init__(self, value: Any, name: str = "the state") -> None:
        self.value = value
        self.name = name
        self.notices: list[str] = []
        if isinstance(value, str | os.PathLike):
            self.name = plain(os.fspath(value), 200)
            with about(self.name):
                self.value, self.notices = read(value)
        if isinstance(value, StabilizerState):
            self.value = value.clifford.to_circuit()
        self.is_circuit = isinstance(self.value, QuantumCircuit)

    def state(self, system: System, *, access: str | None, repair: bool) -> State:
        if access not in (None, "oracle", "copies"):
            raise InputError(f"access (--access) is 'oracle' or 'copies', not '{plain(access)}'")
        kind = Copies if access == "copies" else Oracle
        with about(self.name):
            if is_counts(self.value):
                self.value = Measured(self.value)
            if isinstance(self.value, Measured) and system is not None:
                return self.value._of_qubits(system_indices(system, self.value.num_qubits))
            if isinstance(self.value, State):
                return _with_access(self.value, system, access)
            if self.is_circuit:
                definition = Definition.of_circuit(self.value, system, unitary=kind is Oracle)
                return kind(definition.after_notices(self.notices))
            with advising(lambda: form_of_array(self.value)):
                factor, notices, round_off = factorise(
                    self.value, system=system, repair=repair, subject=self.name
                )
            space = space_of(self.value) if system is None else None
            definition = Definition.of_factor(
                factor, notices=notices, round_off=round_off, space=space
            )
            return kind(definition.after_notices(self.notices))


def _with_access(state: State, system: System, access: str | None) -> State:
    if system is not None:
        raise InputError("this state has its system already; name it when making the state")
    if access == "oracle" and isinstance(state, Copies):
        raise InputError("Copies cannot serve as an oracle; make an Oracle from the same input")
    if access == "copies" and isinstance(state, Oracle):
        return Copies(state._definition)
    return state
