"""Which composites to fuse into one matrix, and how long a circuit will then take.

The forecasts steer choices and refusals, never results.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

from qiskit.circuit import Gate, Instruction

from qfid.backends.simulator import linear_maps
from qfid.backends.simulator.regrouping import Conjugation, original, regrouped
from qfid.errors import RefusedError
from qfid.gates.composite import Composite, Part, Qubits

MAX_DENSE_WIRES = 12
MAX_MONOMIAL_WIRES = 14
KRYLOV_STEPS = 2
"""The passes that a Grover operator needs, whatever its power: it keeps the state in a plane."""

_MAX_COPY_QUBITS = 11
_MAX_TOFFOLI_PARTS = 8
_MONOMIAL_GATES = frozenset(
    {"x", "z", "s", "sdg", "p", "rz", "cx", "cz", "cp", "swap", "ccx", "mcx"}
)
_PRODUCTS_PER_BIT = 1.5  # a matrix power squares for each bit, and multiplies for half of them

# The constants below are fitted to times on a machine with two cores. An entry is one of the state
# or matrix that is acted on. A dense map of dimension d takes d multiplications for each entry.

# The time of `vector.evolve` for one map.
_VECTOR_SECONDS_PER_MAP = 1.5e-5
_VECTOR_SECONDS_PER_ENTRY = 8e-9
_VECTOR_SECONDS_PER_MULTIPLICATION = 1.8e-10
_VECTOR_SECONDS_PER_SWAP = 5e-6  # it only renames two wires

# The time of `aer.evolve` for one map, which includes handing its matrix over.
_AER_SECONDS_PER_MAP = 5e-5
_AER_SECONDS_PER_ENTRY_HANDED_OVER = 2e-7
_AER_SECONDS_PER_ENTRY = 4e-9
_AER_SECONDS_PER_MULTIPLICATION = 1.1e-9

# The time of `linear_maps.multiply` for one map.
_MATRIX_SECONDS_PER_MONOMIAL = 8e-6
_MATRIX_SECONDS_PER_MONOMIAL_ROW = 1e-8
_MATRIX_SECONDS_PER_MAP = 2e-5
_MATRIX_SECONDS_PER_ENTRY = 6e-9
_MATRIX_SECONDS_PER_MULTIPLICATION = 1.2e-10

# The time to build a `LowRankConjugation`, and what each use takes beyond a one-qubit gate.
_LOW_RANK_SECONDS_TO_BUILD = 1e-4
_LOW_RANK_SECONDS_TO_BUILD_PER_ROW = 1e-7
_LOW_RANK_SECONDS_PER_USE = 2e-5

# The time that `Fuser` takes to trace out a copy of a state, beyond one matrix product.
_SECONDS_TO_TRACE_OUT = 1e-3


def too_slow(subject: str, seconds: float, limit: float, *, floor: bool = False) -> RefusedError:
    """The refusal of work that takes `seconds`, or with `floor` at least that, past `limit`."""
    second_digit = 10.0 ** (math.floor(math.log10(seconds)) - 1)
    shown = math.ceil(seconds / second_digit) * second_digit  # upwards, to stay past the limit
    or_more = " or more" if floor else ""
    margin = 4 if floor else 2
    suggested = margin * shown
    return RefusedError(
        f"{subject} would take about {shown:,g} s{or_more}, past the time limit of {limit:,g} s; "
        f"to wait, pass time_limit={suggested:g} (--time-limit {suggested:g})"
    )


@dataclass(frozen=True)
class Host:
    """What maps are applied to.

    Attributes:
        wires: The number of its wires.
        mixed: Whether each qubit has two wires, as in a density matrix or a superoperator.
        kind: A state in "aer", a state "vector" in NumPy, or a "matrix" under construction.
    """

    wires: int
    mixed: bool
    kind: Literal["aer", "vector", "matrix"]

    @property
    def qubits(self) -> int:
        return self.wires // 2 if self.mixed else self.wires

    def seconds(self, wires: int, *, monomial: bool = False, channel: bool = False) -> float:
        """The forecast time to apply one map on so many wires."""
        rows = 2.0**self.wires
        dimension = 0.0 if monomial else 2.0**wires
        sides = 2 if self.mixed and not channel else 1  # a gate acts on the kets and on the bras
        if self.kind == "vector":
            per_entry = _VECTOR_SECONDS_PER_ENTRY + _VECTOR_SECONDS_PER_MULTIPLICATION * dimension
            return _VECTOR_SECONDS_PER_MAP + rows * per_entry
        if self.kind == "aer":
            handing_over = _AER_SECONDS_PER_MAP + _AER_SECONDS_PER_ENTRY_HANDED_OVER * dimension**2
            per_entry = _AER_SECONDS_PER_ENTRY + _AER_SECONDS_PER_MULTIPLICATION * dimension
            return handing_over + sides * rows * per_entry
        if monomial:
            return sides * (_MATRIX_SECONDS_PER_MONOMIAL + _MATRIX_SECONDS_PER_MONOMIAL_ROW * rows)
        per_entry = _MATRIX_SECONDS_PER_ENTRY + _MATRIX_SECONDS_PER_MULTIPLICATION * dimension
        return sides * (_MATRIX_SECONDS_PER_MAP + rows**2 * per_entry)


class _Traits(NamedTuple):
    """What the cost of an operation depends on.

    Attributes:
        operation: The operation. Holding it here keeps its id unique.
        live: The qubits on which it acts, other than as scratch.
        monomial: Whether it is a permutation with phases.
        unitary: Whether it is a gate, and not a channel.
        cheap: Whether its map is so quick to build that it is always applied whole.
    """

    operation: Instruction
    live: Qubits
    monomial: bool
    unitary: bool
    cheap: bool

    @property
    def wires(self) -> int:
        return len(self.live) if self.unitary else 2 * len(self.live)


class _Alternatives(NamedTuple):
    """The forecast seconds of a composite as one map, and part by part."""

    fused: float
    inlined: float


class CostModel:
    """Answers, with memory, what it costs to apply an operation some number of times."""

    def __init__(self) -> None:
        self._traits_by_id: dict[int, _Traits] = {}  # Qiskit's gates have no hash.
        self.parts = cache(self._parts)
        self.children = cache(self._children)
        self._build_seconds = cache(self._forecast_build)
        self._alternatives = cache(self._forecast_alternatives)

    def live(self, operation: Instruction) -> Qubits:
        """The qubits on which an operation acts, other than as scratch."""
        return self._traits(operation).live

    def wires(self, operation: Instruction) -> int:
        """The number of wires of the operation's map."""
        return self._traits(operation).wires

    def is_monomial(self, operation: Instruction) -> bool:
        return self._traits(operation).monomial

    def has_low_rank(self, composite: Composite) -> bool:
        """Whether it is a conjugation whose phase is quick to multiply out, on all its qubits."""
        if not isinstance(composite, Conjugation):
            return False
        phase, _ = composite.parts[1]
        traits = self._traits(phase)
        return traits.cheap and len(traits.live) == composite.num_qubits

    def own_host(self, composite: Composite) -> Host:
        """The matrix that the composite's parts are applied to when it is fused."""
        return Host(self.wires(composite), mixed=not isinstance(composite, Gate), kind="matrix")

    def seconds(self, operation: Instruction, uses: int, host: Host) -> float:
        """The time for all the uses, done the quicker way."""
        if self._traits(operation).cheap:
            return uses * self._apply_seconds(operation, host)
        return min(self._alternatives(original(operation), uses, host))

    def fuses(self, composite: Composite, uses: int, host: Host) -> bool:
        """Whether the composite is best applied as one map."""
        if self._traits(composite).cheap:
            return True
        alternatives = self._alternatives(original(composite), uses, host)
        return alternatives.fused < alternatives.inlined

    def body_seconds(self, composite: Composite, uses: int, host: Host) -> float:
        """The time to apply the parts one by one, ignoring `times`."""
        children = self.children(composite).values()
        return sum(self.seconds(child, uses * count, host) for child, count in children)

    def passes(self, composite: Composite, host: Host) -> int:
        """How often the parts are applied for one use of a composite that is not fused."""
        is_pure_state = host.kind != "matrix" and not host.mixed
        return min(composite.times, KRYLOV_STEPS) if is_pure_state else composite.times

    def _parts(self, composite: Composite) -> tuple[Part, ...]:
        """The composite's parts, regrouped."""
        return regrouped(composite, self.parts)

    def _children(self, composite: Composite) -> dict[int, tuple[Instruction, int]]:
        """The distinct parts and their numbers of uses, by the id of their `original`."""
        parts = [original(part) for part, _ in self.parts(composite)]
        uses = Counter([id(part) for part in parts])
        return {id(part): (part, uses[id(part)]) for part in parts}

    def _apply_seconds(self, operation: Instruction, host: Host) -> float:
        """The time to apply the operation's map once, when it has been built."""
        if operation.name == "swap" and host.kind == "vector":
            return _VECTOR_SECONDS_PER_SWAP
        traits = self._traits(operation)
        return host.seconds(traits.wires, monomial=traits.monomial, channel=not traits.unitary)

    def _forecast_alternatives(self, composite: Composite, uses: int, host: Host) -> _Alternatives:
        if self.has_low_rank(composite) and host.kind != "aer" and not host.mixed:
            return _Alternatives(fused=_low_rank_seconds(composite, uses, host), inlined=math.inf)
        inlined = math.inf
        if not composite.scratch:  # The host has no wires for scratch qubits.
            inlined = self.body_seconds(composite, uses * self.passes(composite, host), host)
        fused = math.inf
        if self.wires(composite) <= MAX_DENSE_WIRES and not self.is_monomial(composite):
            fused = uses * self._apply_seconds(composite, host)
            if fused < inlined:  # Otherwise it has lost already.
                fused += self._build_seconds(composite)
        return _Alternatives(fused, inlined)

    def _forecast_build(self, composite: Composite) -> float:
        """The time to multiply the composite out."""
        if len(composite.scratch) > _MAX_COPY_QUBITS:
            return math.inf
        host = self.own_host(composite)
        product_seconds = host.seconds(host.wires, channel=True)
        if composite.scratch:
            return _SECONDS_TO_TRACE_OUT + product_seconds
        products = _PRODUCTS_PER_BIT * math.log2(composite.times)
        return self.body_seconds(composite, uses=1, host=host) + products * product_seconds

    def _traits(self, operation: Instruction) -> _Traits:
        traits = self._traits_by_id.get(id(operation))
        if traits is None:
            traits = self._find_traits(operation)
            self._traits_by_id[id(operation)] = traits
        return traits

    def _find_traits(self, operation: Instruction) -> _Traits:
        unitary = isinstance(operation, Gate)
        if not isinstance(operation, Composite):
            live = tuple(range(operation.num_qubits))
            monomial = operation.name in _MONOMIAL_GATES
            return _Traits(operation, live, monomial, unitary, cheap=True)
        if operation.inverse_of:
            return self._traits(operation.inverse_of)._replace(operation=operation)

        touched: set[int] = set()
        monomial = operation.times == 1
        for part, qubits in operation.parts:
            part_traits = self._traits(part)
            if len(part_traits.live) == len(qubits):
                touched.update(qubits)
            else:
                touched.update([qubits[index] for index in part_traits.live])
            monomial = monomial and part_traits.monomial
        live = tuple(sorted(touched.difference(operation.scratch)))
        monomial = monomial or _is_toffoli_like(operation)
        cheap = monomial and len(live) <= MAX_MONOMIAL_WIRES
        return _Traits(operation, live, monomial, unitary, cheap)


def _low_rank_seconds(conjugation: Composite, uses: int, host: Host) -> float:
    """The time to build a conjugation at low rank, and to apply it so often."""
    per_use = _LOW_RANK_SECONDS_PER_USE + host.seconds(wires=1)
    rows = 2**conjugation.num_qubits
    return uses * per_use + _LOW_RANK_SECONDS_TO_BUILD + _LOW_RANK_SECONDS_TO_BUILD_PER_ROW * rows


def _is_toffoli_like(composite: Composite) -> bool:
    """Whether it is a few gates on three qubits, and only their product is a monomial."""
    parts = composite.parts
    if composite.num_qubits != 3 or len(parts) > _MAX_TOFFOLI_PARTS or composite.times > 1:
        return False
    if any(isinstance(part, Composite) or not isinstance(part, Gate) for part, _ in parts):
        return False
    maps = [(linear_maps.standard(part), qubits) for part, qubits in parts]
    product = linear_maps.dense(linear_maps.multiply(maps, width=3))
    return isinstance(linear_maps.simplest(product), linear_maps.Monomial)
