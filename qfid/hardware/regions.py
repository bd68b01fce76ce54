"""Parts of a chip: those that work, and those that one circuit uses.

A qubit or coupler that is *out of service* is missing from the target. A *broken* one is still
listed, with an error so high that it is useless.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import InstructionProperties, Target

from qfid.hardware.instructions import Qubits, nested_steps
from qfid.messages import plain

BROKEN_ERROR = 0.4
"""IBM reports an error of 1 for a broken gate. A readout is past correcting from this error on."""


@dataclass(frozen=True)
class Region:
    """Some of a chip's qubits and couplers, as a device of their own.

    Attributes:
        target: Its description, in which the qubits are numbered from 0.
        qubits: The chip's number for each of them. None if the region is the whole chip.
        chip_width: The number of qubits of the chip.
    """

    target: Target
    qubits: Qubits | None = None
    chip_width: int = 0

    def on_chip(self, qubits: Sequence[int]) -> list[int]:
        """The chip's numbers for these qubits of the region."""
        if self.qubits is None:
            return list(qubits)
        return [self.qubits[qubit] for qubit in qubits]

    def in_region(self, qubits: Sequence[int]) -> list[int] | None:
        """The region's numbers for these qubits of the chip, or None if it lacks one."""
        if self.qubits is None:
            return list(qubits)
        if not set(qubits) <= set(self.qubits):
            return None
        return [self.qubits.index(qubit) for qubit in qubits]

    def circuit_on_chip(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """A circuit that was transpiled for the region, on the chip's qubits."""
        if self.qubits is None:
            return circuit
        moved = QuantumCircuit(self.chip_width, circuit.num_clbits)
        moved.compose(circuit, self.qubits[: circuit.num_qubits], inplace=True)
        return moved


def usable_regions(target: Target) -> Iterator[Region]:
    """Where to lay a circuit out, best first: on what works, or else on all that is in service."""
    if target.build_coupling_map() is None:
        yield Region(target)
        return
    missing: set[Qubits] = {(qubit,) for qubit in qubits_out_of_service(target)}
    broken = _broken_parts(target)
    if broken:
        yield _region_without(target, missing | broken)
    yield _region_without(target, missing)


def qubits_out_of_service(target: Target) -> set[int]:
    """The qubits that lack measurement, or a one-qubit gate that most of the others have."""
    everywhere = set(range(target.num_qubits or 0))
    missing: set[int] = set()
    for name in _gates_and_measurement(target):
        having = {qubits[0] for qubits in target[name] if qubits and len(qubits) == 1}
        if len(having) > len(everywhere) / 2:
            missing |= everywhere - having
    return missing


def broken_notices(circuit: QuantumCircuit, measured: Sequence[int], target: Target) -> list[str]:
    """A notice, if the circuit or the measurement of these qubits uses something broken."""
    uses = {(step.name, qubits) for step, qubits in nested_steps(circuit)}
    uses |= {("measure", (qubit,)) for qubit in measured}
    parts = set()
    for name, qubits in uses:
        if _is_broken(calibration(target, name, qubits)):
            parts.add(tuple(sorted(qubits)))
    if not parts:
        return []
    names = ", ".join(_name_of(part) for part in sorted(parts))
    return [
        f"the circuit uses {plain(names, 200)}, which the calibration data show to be broken, "
        f"with an error of {BROKEN_ERROR} or more"
    ]


def calibration(target: Target, name: str, qubits: Qubits) -> InstructionProperties:
    """An instruction's error and duration. Each is None if the device does not report it."""
    reported = target[name].get(qubits) if name in target else None
    return reported or InstructionProperties()


class Corner(BackendV2):
    """A backend's description with only the instructions on some qubits, which keep their numbers.

    Aer takes ten seconds to build the noise model of a whole chip, and a moment for a corner.
    """

    def __init__(self, backend: BackendV2, qubits: frozenset[int]) -> None:
        super().__init__(name=backend.name, backend_version=backend.backend_version)
        chip = backend.target
        self._target = _restricted(chip, range(chip.num_qubits), keeps=qubits.issuperset)

    @property
    def target(self) -> Target:
        return self._target

    @property
    def max_circuits(self) -> None:
        return None

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: Any, **options: Any) -> Any:
        raise TypeError("this only describes a backend")


def _name_of(part: Qubits) -> str:
    if len(part) == 1:
        return f"qubit {part[0]}"
    return f"coupler {'–'.join(map(str, part))}"


def _is_broken(properties: InstructionProperties | None) -> bool:
    return properties is not None and (properties.error or 0) >= BROKEN_ERROR


def _gates_and_measurement(target: Target) -> Iterator[str]:
    for name in target.operation_names:
        if name == "measure" or isinstance(target.operation_from_name(name), Gate):
            yield name


def _broken_parts(target: Target) -> set[Qubits]:
    """The broken qubits, each as a tuple of one, and the broken couplers."""
    broken = set()
    for name in _gates_and_measurement(target):
        for qubits, properties in target[name].items():
            if qubits and _is_broken(properties):
                broken.add(qubits)
    return broken


def _region_without(target: Target, parts: set[Qubits]) -> Region:
    """The chip without these qubits and couplers. The transpiler then cannot choose them."""
    if not parts:
        return Region(target)
    kept = tuple(qubit for qubit in range(target.num_qubits) if (qubit,) not in parts)
    inside = set(kept)

    def works(qubits: Qubits) -> bool:
        return inside.issuperset(qubits) and qubits not in parts

    return Region(_restricted(target, kept, keeps=works), kept, chip_width=target.num_qubits)


def _restricted(chip: Target, qubits: Sequence[int], *, keeps: Callable[[Qubits], bool]) -> Target:
    """The target of these qubits, numbered from 0, with the instructions that `keeps` admits."""
    number = {qubit: index for index, qubit in enumerate(qubits)}
    qubit_properties = None
    if chip.qubit_properties:
        qubit_properties = [chip.qubit_properties[qubit] for qubit in qubits]
    target = Target(
        num_qubits=len(qubits),
        dt=chip.dt,
        granularity=chip.granularity,
        min_length=chip.min_length,
        pulse_alignment=chip.pulse_alignment,
        acquire_alignment=chip.acquire_alignment,
        qubit_properties=qubit_properties,
    )
    for name in chip.operation_names:
        operation = chip.operation_from_name(name)
        if None in chip[name]:  # it is allowed on any qubits
            target.add_instruction(operation, name=name)
            continue
        places = {}
        for place, properties in chip[name].items():
            if keeps(place):
                places[tuple(number[qubit] for qubit in place)] = properties
        if places:
            target.add_instruction(operation, places, name=name)
    return target
