"""Which composites to turn into one matrix, and how long a circuit will then take.

The constants are seconds, fitted on two cores. They steer choices and refusals, never results.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cache

from qiskit.circuit import Gate, Instruction

from qfid.errors import RefusedError
from qfid.gates.composite import Composite, Qubits

MAX_DENSE_WIRES = 12
MAX_MONOMIAL_WIRES = 14
KRYLOV_STEPS = 2
"""What a Grover operator needs, whatever its power: it turns the state within a plane."""

_MAX_COPY_QUBITS = 11
_MONOMIAL_GATES = frozenset(
    {"x", "z", "s", "sdg", "p", "rz", "cx", "cz", "cp", "swap", "ccx", "mcx"}
)


def too_slow(subject: str, seconds: float, limit: float, *, floor: bool = False) -> RefusedError:
    """The refusal of work that takes `seconds`, or with `floor` at least that, past `limit`."""
    unit = 10.0 ** (math.floor(math.log10(seconds)) - 1)
    shown = math.ceil(seconds / unit) * unit  # upwards, so that it stays past the limit
    allowed = (4 if floor else 2) * shown
    return RefusedError(
        f"{subject} would take about {shown:,g} s{' or more' if floor else ''}, past the time "
        f"limit of {limit:,g} s; to wait, pass time_limit={allowed:g} (--time-limit {allowed:g})"
    )


@dataclass(frozen=True)
class Host:
    """What factors are applied to: Aer's state, or a matrix under construction."""

    wires: int
    mixed: bool
    in_aer: bool

    def seconds(self, wires: int, *, monomial: bool = False, channel: bool = False) -> float:
        """The time to apply one factor."""
        size, dimension = 2.0**self.wires, 2.0**wires
        sides = 2 if self.mixed and not channel else 1
        if self.in_aer:
            entries = 0 if monomial else dimension
            return 5e-5 + 2e-7 * entries**2 + sides * size * (4e-9 + 1.1e-9 * entries)
        if monomial:
            return sides * (8e-6 + 1e-8 * size)
        return sides * (2e-5 + size**2 * (6e-9 + 1.2e-10 * dimension))


def original(operation: Instruction) -> Instruction:
    """An operation and its inverse share one matrix, so they are costed as one."""
    return getattr(operation, "inverse_of", None) or operation


class CostModel:
    """Answers, with memory, what it costs to apply an operation some number of times."""

    def __init__(self) -> None:
        self._shapes: dict[int, tuple[Qubits, bool, Instruction]] = {}
        self.children = cache(self._children)
        self.build_seconds = cache(self._build_seconds)
        self._options = cache(self._fused_and_inlined)

    def live(self, operation: Instruction) -> Qubits:
        """The qubits on which an operation acts, other than as scratch."""
        return self._shape_of(operation)[0]

    def is_monomial(self, operation: Instruction) -> bool:
        return self._shape_of(operation)[1]

    def wires(self, operation: Instruction) -> int:
        return len(self.live(operation)) * (1 if isinstance(operation, Gate) else 2)

    def own_host(self, composite: Composite) -> Host:
        return Host(self.wires(composite), mixed=not isinstance(composite, Gate), in_aer=False)

    def seconds(self, operation: Instruction, uses: int, host: Host) -> float:
        """The time for all the uses, done the cheaper way."""
        if isinstance(operation, Composite) and not self._is_cheap(operation):
            return min(self._options(original(operation), uses, host))
        return uses * self._apply_seconds(operation, host)

    def fuses(self, composite: Composite, uses: int, host: Host) -> bool:
        if self._is_cheap(composite):
            return True
        fused, inlined = self._options(original(composite), uses, host)
        return fused < inlined

    def body_seconds(self, composite: Composite, uses: int, host: Host) -> float:
        """The time to apply the parts one by one, ignoring `times`."""
        children = self.children(composite).values()
        return sum(self.seconds(child, uses * count, host) for child, count in children)

    def passes(self, composite: Composite, host: Host) -> int:
        """How often the parts are applied for one use of a composite that is not fused."""
        if host.in_aer and not host.mixed:
            return min(composite.times, KRYLOV_STEPS)
        return composite.times

    def _is_cheap(self, composite: Composite) -> bool:
        live, monomial, _ = self._shape_of(composite)
        return monomial and len(live) <= MAX_MONOMIAL_WIRES

    def _apply_seconds(self, operation: Instruction, host: Host) -> float:
        monomial, channel = self.is_monomial(operation), not isinstance(operation, Gate)
        return host.seconds(self.wires(operation), monomial=monomial, channel=channel)

    def _fused_and_inlined(
        self, composite: Composite, uses: int, host: Host
    ) -> tuple[float, float]:
        inlined = fused = math.inf
        if not composite.scratch:
            inlined = self.body_seconds(composite, uses * self.passes(composite, host), host)
        if self.wires(composite) <= MAX_DENSE_WIRES and not self.is_monomial(composite):
            fused = uses * self._apply_seconds(composite, host)
            if fused < inlined:
                fused += self.build_seconds(composite)
        return fused, inlined

    def _build_seconds(self, composite: Composite) -> float:
        host = self.own_host(composite)
        if composite.scratch:
            too_wide = len(composite.scratch) > _MAX_COPY_QUBITS
            return math.inf if too_wide else 1e-3 + host.seconds(host.wires, channel=True)
        squarings = 1.5 * math.log2(composite.times) * host.seconds(host.wires, channel=True)
        return self.body_seconds(composite, 1, host) + squarings

    def _children(self, composite: Composite) -> dict[int, tuple[Instruction, int]]:
        """The distinct parts and their number of uses, by the id of their `original`."""
        parts = [original(part) for part, _ in composite.parts]
        uses = Counter(map(id, parts))
        return {id(part): (part, uses[id(part)]) for part in parts}

    def _shape_of(self, operation: Instruction) -> tuple[Qubits, bool, Instruction]:
        """By id, as Qiskit's gates have no hash. Holding the operation keeps its id unique."""
        if id(operation) not in self._shapes:
            self._shapes[id(operation)] = (*self._shape(original(operation)), operation)
        return self._shapes[id(operation)]

    def _shape(self, composite: Instruction) -> tuple[Qubits, bool]:
        if not isinstance(composite, Composite):
            return tuple(range(composite.num_qubits)), composite.name in _MONOMIAL_GATES
        touched: set[int] = set()
        monomial = composite.times == 1
        for part, qubits in composite.parts:
            live, part_is_monomial, _ = self._shape_of(part)
            touched.update(qubits if len(live) == len(qubits) else (qubits[i] for i in live))
            monomial = monomial and part_is_monomial
        return tuple(sorted(touched - set(composite.scratch))), monomial
