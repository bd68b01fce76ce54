"""The options that say how circuits are run."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from qfid import checks
from qfid.backends.simulator import DEFAULT_TIME_LIMIT, MAX_SHOTS
from qfid.backends.simulator.costs import MAX_MONOMIAL_WIRES
from qfid.errors import BackendError, InputError

# Only those that share out the work. Aer's others could change the answer unnoticed.
_AER_OPTIONS = (
    "batched_shots_gpu",
    "blocking_enable",
    "blocking_qubits",
    "chunk_swap_buffer_qubits",
    "cuStateVec_enable",
    "max_memory_mb",
    "max_parallel_threads",
    "target_gpus",
)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keyword options of `Plan.run`, checked. docs/api.md explains each."""

    time_limit: float = DEFAULT_TIME_LIMIT
    device: str = "CPU"
    aer_options: Mapping[str, Any] = field(default_factory=dict)
    mitigation: bool = True
    twirling: bool | None = None
    decoupling: bool | None = None
    shots: int | None = None
    force: bool = False
    max_two_qubit_gates: int = 5_000_000
    max_executions: int = 10_000_000

    def __post_init__(self) -> None:
        if not isinstance(self.time_limit, Real) or not self.time_limit > 0:
            raise InputError(f"time_limit must be a positive number, not {self.time_limit!r}")
        if str(self.device).upper() not in ("CPU", "GPU"):
            raise InputError(
                f"device must be CPU or GPU, not {self.device!r}; a quantum device is a backend"
            )
        object.__setattr__(self, "device", self.device.upper())
        for name in ("mitigation", "force", "twirling", "decoupling"):
            value = getattr(self, name)
            if value not in (True, False) and (value is not None or name == "mitigation"):
                raise InputError(f"{name} must be True or False, not {value!r}")
            object.__setattr__(self, name, None if value is None else bool(value))
        for name in ("shots", "max_two_qubit_gates", "max_executions"):
            value = getattr(self, name)
            if value is None and name == "shots":
                continue
            object.__setattr__(self, name, checks.whole(name, value))
        if self.shots and self.shots > MAX_SHOTS:
            raise InputError(f"shots must be at most {MAX_SHOTS:.2g}")
        object.__setattr__(self, "time_limit", float(self.time_limit))
        if not isinstance(self.aer_options, Mapping) or self.aer_options.keys() - {*_AER_OPTIONS}:
            raise InputError(
                f"aer_options must be a dictionary with keys among {', '.join(_AER_OPTIONS)}; "
                "for Aer's other options, pass an AerSimulator as the backend"
            )
        if self.aer_options.keys() & {"blocking_enable", "blocking_qubits"}:
            # Aer corrupts its memory when a gate, here a fused one, is wider than a chunk.
            chunk = self.aer_options.get("blocking_qubits")
            checks.whole("blocking_qubits", chunk, least=MAX_MONOMIAL_WIRES + 1)

    def for_aer(self) -> dict[str, Any]:
        """Aer's options. Without a GPU it would itself fail only once the circuits are built."""
        if self.device == "CPU":
            return dict(self.aer_options)
        from qiskit_aer import AerSimulator

        if "GPU" not in AerSimulator().available_devices():
            raise BackendError(
                "Aer finds no GPU. On x86-64 Linux with an NVIDIA card and CUDA 12, install its "
                "GPU build over the present one: pip install qiskit-aer-gpu"
            )
        return {**self.aer_options, "device": "GPU"}


def checked_seed(seed: int | None) -> int:
    """The seed, or a fresh one, so that any run can be repeated from its result."""
    return secrets.randbits(32) if seed is None else checks.whole("seed", seed, least=0)
