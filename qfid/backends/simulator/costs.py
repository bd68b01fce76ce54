"""Which composites to turn into one matrix, and how long a circuit will then take.

The constants are seconds, fitted on two cores. They steer choices and refusals, never results.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

from qiskit.circuit import Gate, Instruction

from qfid.backends.simulator import factors
from qfid.backends.simulator.regrouping import Conjugation, original, regrouped
from qfid.errors import RefusedError
from qfid.gates.composite import Composite, Part, Qubits

MAX_DENSE_WIRES = 12
MAX_MONOMIAL_WIRES = 14
KRYLOV_STEPS = 2
"""What a Grover operator needs, whatever its power: it turns the state within a plane."""

Kind = Literal["aer", "vector", "matrix"]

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
    """What factors are applied to: a state in Aer or in NumPy, or a matrix under construction."""

    wires: int
    mixed: bool
    kind: Kind

    def seconds(self, wires: int, *, monomial: bool = False, channel: bool = False) -> float:
        """The time to apply one factor."""
        size, dimension = 2.0**self.wires, 2.0**wires
        sides = 2 if self.mixed and not channel else 1
        if self.kind == "vector":
            return 1.5e-5 + size * (8e-9 + (0 if monomial else 1.8e-10 * dimension))
        if self.kind == "aer":
            entries = 0 if monomial else dimension
            return 5e-5 + 2e-7 * entries**2 + sides * size * (4e-9 + 1.1e-9 * entries)
        if monomial:
            return sides * (8e-6 + 1e-8 * size)
        return sides * (2e-5 + size**2 * (6e-9 + 1.2e-10 * dimension))


class _Shape(NamedTuple):
    """What the cost of an operation depends on. A cheap one is always applied whole."""

    live: Qubits
    monomial: bool
    unitary: bool
    cheap: bool
    operation: Instruction

    @property
    def wires(self) -> int:
        return len(self.live) * (1 if self.unitary else 2)


class CostModel:
    """Answers, with memory, what it costs to apply an operation some number of times."""

    def __init__(self) -> None:
        self._shapes: dict[int, _Shape] = {}
        self.parts = cache(self._parts)
        self.children = cache(self._children)
        self.build_seconds = cache(self._build_seconds)
        self._options = cache(self._fused_and_inlined)

    def live(self, operation: Instruction) -> Qubits:
        """The qubits on which an operation acts, other than as scratch."""
        return self._shape_of(operation).live

    def is_monomial(self, operation: Instruction) -> bool:
        return self._shape_of(operation).monomial

    def has_low_rank(self, composite: Composite) -> bool:
        """Whether it is a conjugation whose phase is quick to multiply out, on all its qubits."""
        if not isinstance(composite, Conjugation):
            return False
        phase = composite.parts[1][0]
        return self._shape_of(phase).cheap and len(self.live(phase)) == composite.num_qubits

    def wires(self, operation: Instruction) -> int:
        return self._shape_of(operation).wires

    def own_host(self, composite: Composite) -> Host:
        return Host(self.wires(composite), mixed=not isinstance(composite, Gate), kind="matrix")

    def seconds(self, operation: Instruction, uses: int, host: Host) -> float:
        """The time for all the uses, done the cheaper way."""
        if not self._shape_of(operation).cheap:
            return min(self._options(original(operation), uses, host))
        return uses * self._apply_seconds(operation, host)

    def fuses(self, composite: Composite, uses: int, host: Host) -> bool:
        if self._shape_of(composite).cheap:
            return True
        fused, inlined = self._options(original(composite), uses, host)
        return fused < inlined

    def body_seconds(self, composite: Composite, uses: int, host: Host) -> float:
        """The time to apply the parts one by one, ignoring `times`."""
        children = self.children(composite).values()
        return sum(self.seconds(child, uses * count, host) for child, count in children)

    def passes(self, composite: Composite, host: Host) -> int:
        """How often the parts are applied for one use of a composite that is not fused."""
        if host.kind != "matrix" and not host.mixed:
            return min(composite.times, KRYLOV_STEPS)
        return composite.times

    def _apply_seconds(self, operation: Instruction, host: Host) -> float:
        if operation.name == "swap" and host.kind == "vector":
            return 5e-6  # it only renames two wires
        shape = self._shape_of(operation)
        return host.seconds(shape.wires, monomial=shape.monomial, channel=not shape.unitary)

    def _fused_and_inlined(
        self, composite: Composite, uses: int, host: Host
    ) -> tuple[float, float]:
        inlined = fused = math.inf
        if self.has_low_rank(composite) and host.kind != "aer" and not host.mixed:
            return uses * (2e-5 + host.seconds(1)) + 1e-4 + 1e-7 * 2**composite.num_qubits, inlined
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

    def _parts(self, composite: Composite) -> tuple[Part, ...]:
        return regrouped(composite, self.parts)

    def _children(self, composite: Composite) -> dict[int, tuple[Instruction, int]]:
        """The distinct parts and their number of uses, by the id of their `original`."""
        parts = [original(part) for part, _ in self.parts(composite)]
        uses = Counter(map(id, parts))
        return {id(part): (part, uses[id(part)]) for part in parts}

    def _shape_of(self, operation: Instruction) -> _Shape:
        """By id, as Qiskit's gates have no hash. Holding the operation keeps its id unique."""
        shape = self._shapes.get(id(operation))
        if shape is None:
            shape = self._shapes[id(operation)] = self._shape(operation)
        return shape

    def _shape(self, operation: Instruction) -> _Shape:
        unitary = isinstance(operation, Gate)
        if not isinstance(operation, Composite):
            live, monomial = range(operation.num_qubits), operation.name in _MONOMIAL_GATES
            return _Shape(tuple(live), monomial, unitary, True, operation)
        if operation.inverse_of:
            return self._shape_of(operation.inverse_of)._replace(operation=operation)
        touched: set[int] = set()
        monomial = operation.times == 1
        for part, qubits in operation.parts:
            inner = self._shape_of(part)
            whole = len(inner.live) == len(qubits)
            touched.update(qubits if whole else [qubits[index] for index in inner.live])
            monomial = monomial and inner.monomial
        touched.difference_update(operation.scratch)
        monomial = monomial or _is_toffoli_like(operation)
        cheap = monomial and len(touched) <= MAX_MONOMIAL_WIRES
        return _Shape(tuple(sorted(touched)), monomial, unitary, cheap, operation)


def _is_toffoli_like(composite: Composite) -> bool:
    """Whether it is a few gates on three qubits, and only their product is a monomial."""
    parts = composite.parts
    if composite.num_qubits != 3 or len(parts) > 8 or composite.times > 1:
        return False
    if any(isinstance(part, Composite) or not isinstance(part, Gate) for part, _ in parts):
        return False
    product = factors.multiply(((factors.standard(part), on) for part, on in parts), 3)
    return isinstance(factors.simplest(factors.dense(product)), factors.Monomial)
