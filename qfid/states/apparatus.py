"""States that an apparatus really makes, noise and all. Only their outcomes can be known."""

from collections.abc import Iterable, Mapping
from typing import NoReturn

from qiskit import QuantumCircuit

from qfid import limits
from qfid.errors import InputError
from qfid.states.state import Definition, State

# Assumptions, with a place for the state's name.
INDEPENDENT_SHOTS = "every shot of {} is an independent copy of one state"
INDEPENDENT_READOUT = "the qubits of {} are misread independently, and "


class RealState(State):
    """A `Prepared` or `Measured` state."""

    @property
    def _assumptions(self) -> tuple[str, ...]:
        """What an interval assumes of it, each with a place for its name."""
        raise NotImplementedError

    def _classical_factor(self) -> NoReturn:
        if self.num_qubits <= limits.MAX_FITTED_QUBITS:
            offer = "gives its fidelity, and a fitted matrix in result.fitted_states"
        else:
            offer = f"can compare its {self.num_qubits} qubits only with a pure reference"
        raise InputError(
            f"the state that an apparatus makes is not known exactly; qfid.estimate {offer}"
        )


class DeviceState(RealState):
    """A preparation in a device's own gates, on its own qubits: `Prepared`, without the backend.

    Its `system` and `purifier` are qubits of the device.
    """

    _device: object
    _postselect: dict[int, int]

    def __init__(
        self,
        circuit: QuantumCircuit,
        system: Iterable[int],
        *,
        notices: Iterable[str],
        device: object,
        postselect: Mapping[int, int] | None = None,
    ) -> None:
        """`device` stands for the device: it is equal for two states on the same one."""
        system = tuple(system)
        used = {circuit.find_bit(qubit).index for step in circuit.data for qubit in step.qubits}
        purifier = tuple(sorted(used - set(system)))
        super().__init__(
            Definition(system=system, purifier=purifier, notices=tuple(notices), circuit=circuit)
        )
        object.__setattr__(self, "_device", device)
        object.__setattr__(self, "_postselect", dict(postselect or {}))

    @property
    def postselect(self) -> dict[int, int]:
        """By classical bit of `circuit`, the value that a shot needs to be kept."""
        return dict(self._postselect)

    @property
    def _layout(self) -> tuple[int, ...]:
        """The device's qubits in use, with those of the system first."""
        return self.system + self.purifier

    @property
    def _assumptions(self) -> tuple[str, ...]:
        assumptions = (
            INDEPENDENT_SHOTS,
            INDEPENDENT_READOUT + "alike in all circuits of a round",
            "the one-qubit gates that choose a basis for {} or calibrate it are exact, as is |0⟩",
        )
        if not self._postselect:
            return assumptions
        heralds = " and ".join(f"bit {bit} is {value}" for bit, value in self._postselect.items())
        return ("{} is the state of the shots that are kept, in which " + heralds, *assumptions)


def any_real(rho: State, sigma: State) -> bool:
    """Whether their fidelity is that of what an apparatus made, and not of ideal states."""
    return isinstance(rho, RealState) or isinstance(sigma, RealState)


def sites_of(rho: State, sigma: State) -> tuple[int, int]:
    """For each state, which of a run's backends it runs on. Only two devices need two."""
    if isinstance(rho, DeviceState) and isinstance(sigma, DeviceState):
        return (0, 0) if rho._device == sigma._device else (0, 1)
    return 0, 0
