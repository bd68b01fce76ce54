"""Block-encodings: of a density operator, and of products."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

from qiskit.circuit import Gate

from qfid import checks
from qfid.errors import InputError
from qfid.gates.basic import controlled_x, swap_registers, zero_flag
from qfid.gates.composite import Composite, Part, Qubits, compose, registers
from qfid.gates.preparation import preparation
from qfid.states import Oracle


@dataclass(frozen=True, eq=False)
class BlockEncoding:
    """A unitary U with ‖A − normalization·⟨0|U|0⟩‖ ≤ error, where ⟨0|·|0⟩ is on the ancillas.

    Qubits: system, ancillas, scratch; the controlled forms have their control before these.

    Attributes:
        build: Makes the operation, given whether it is controlled and whether it is inverted.
        system: The number of qubits on which A acts.
        ancillas: The number of qubits that select the block.
        scratch: The number of qubits on which copies of a state are prepared and reset.
        diamond_error: With copies, half the diamond-norm distance of the channel from U.
    """

    build: Callable[[bool, bool], Composite] = field(repr=False)
    system: int
    ancillas: int
    scratch: int = 0
    normalization: float = 1.0
    error: float = 0.0
    diamond_error: float = 0.0

    @classmethod
    def from_gate(
        cls, gate: Gate, *, system: int, normalization: float = 1.0, error: float = 0.0
    ) -> "BlockEncoding":
        """Any gate, as a block-encoding on its first `system` qubits."""
        checks.instance("gate", gate, Gate)
        if checks.whole("system", system) > gate.num_qubits:
            raise InputError(f"system is {system}, but the gate has only {gate.num_qubits} qubits")

        def build(controlled: bool, inverse: bool) -> Composite:
            operation = gate.inverse() if inverse else gate
            if controlled:
                operation = operation.control(annotated=False)
            width = operation.num_qubits
            return compose("block", width, [(operation, range(width))])

        return cls(
            build,
            system=system,
            ancillas=gate.num_qubits - system,
            normalization=normalization,
            error=error,
        )

    @property
    def num_qubits(self) -> int:
        return self.system + self.ancillas + self.scratch

    def gate(self, *, controlled: bool = False, inverse: bool = False) -> Composite:
        """U or U†, to append to a circuit. Each form is built once."""
        # A block that uses up copies is a channel, so its inverse must be built anew.
        if inverse and not self.scratch:
            return self.gate(controlled=controlled).inverse()
        return self._built(controlled, inverse)

    def on(
        self,
        system: Qubits,
        ancillas: Qubits,
        scratch: Qubits = (),
        *,
        control: Qubits = (),
        inverse: bool = False,
    ) -> Part:
        """The gate as a part, taking the first of the ancillas and scratch qubits offered."""
        qubits = control + system + ancillas[: self.ancillas] + scratch[: self.scratch]
        return self.gate(controlled=bool(control), inverse=inverse), qubits

    @cached_property
    def _built(self) -> Callable[[bool, bool], Composite]:
        return cache(self.build)


def block_encode(state: Oracle, *, name: str = "rho") -> BlockEncoding:
    """Low and Chuang's exact block-encoding of ρ: prepare, swap the systems, unprepare."""
    if not isinstance(state, Oracle):
        raise InputError("this needs an Oracle; from Copies, use block_encode_copies")
    oracle = preparation(state, name)
    size = state.num_qubits

    def build(controlled: bool, inverse: bool) -> Composite:
        # The gate is its own inverse.
        control, system, ancillas = registers(int(controlled), size, oracle.num_qubits)
        swap = swap_registers(size, controlled=controlled)
        parts = [
            (oracle, ancillas),
            (swap, control + system + ancillas[:size]),
            (oracle.inverse(), ancillas),
        ]
        return compose(f"block_{name}", len(control + system + ancillas), parts)

    return BlockEncoding(build, system=size, ancillas=oracle.num_qubits)


def product(left: BlockEncoding, right: BlockEncoding, *, name: str = "product") -> BlockEncoding:
    """A block-encoding of left·right. The factors share their ancillas, at the price of one flag.

    The flag, the last ancilla, is 0 only if the right factor returned its ancillas to zero.
    """
    checks.instance("left", left, BlockEncoding)
    checks.instance("right", right, BlockEncoding)
    if left.system != right.system:
        raise InputError(f"the factors act on {left.system} and {right.system} system qubits")
    shared_ancillas = max(left.ancillas, right.ancillas)
    shared_scratch = max(left.scratch, right.scratch)

    def build(controlled: bool, inverse: bool) -> Composite:
        control, system, ancillas, flag, scratch = registers(
            int(controlled), left.system, shared_ancillas, 1, shared_scratch
        )
        parts = [
            right.on(system, ancillas, scratch, control=control, inverse=inverse),
            (zero_flag(shared_ancillas, controlled=controlled), control + ancillas + flag),
            (controlled_x(len(control)), control + flag),
            left.on(system, ancillas, scratch, control=control, inverse=inverse),
        ]
        if inverse:
            parts.reverse()
        return compose(name, len(control + system + ancillas + flag + scratch), parts)

    left_norm = left.normalization + left.error
    return BlockEncoding(
        build,
        system=left.system,
        ancillas=shared_ancillas + 1,
        scratch=shared_scratch,
        normalization=left.normalization * right.normalization,
        error=left_norm * right.error + right.normalization * left.error,
        diamond_error=left.diamond_error + right.diamond_error,
    )


def adjoint(block: BlockEncoding) -> BlockEncoding:
    """A block-encoding of A†."""
    checks.instance("block", block, BlockEncoding)

    def build(controlled: bool, inverse: bool) -> Composite:
        return block.gate(controlled=controlled, inverse=not inverse)

    return replace(block, build=build)
