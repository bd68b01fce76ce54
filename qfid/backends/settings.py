"""The options that say how circuits are run."""

import math
import secrets
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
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

_GPU_ONLY_OPTIONS = ("batched_shots_gpu", "cuStateVec_enable", "target_gpus")

_AER_GPU_VERSION = "0.18.2"  # the newest that has a GPU build, which lags behind qiskit-aer


_UNLIMITED = "inf"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keyword options of `Plan.run`, checked. docs/api.md explains each."""

    time_limit: float = DEFAULT_TIME_LIMIT
    max_qpu_seconds: float | None = None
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
        checked = {
            "time_limit": _checked_time_limit(self.time_limit),
            "max_qpu_seconds": _checked_cap(self.max_qpu_seconds),
            "device": _checked_device(self.device),
            "mitigation": _checked_flag("mitigation", self.mitigation, optional=False),
            "force": _checked_flag("force", self.force, optional=True),
            "twirling": _checked_flag("twirling", self.twirling, optional=True),
            "decoupling": _checked_flag("decoupling", self.decoupling, optional=True),
            "shots": _checked_shots(self.shots),
            "max_two_qubit_gates": checks.whole("max_two_qubit_gates", self.max_two_qubit_gates),
            "max_executions": checks.whole("max_executions", self.max_executions),
        }
        _check_aer_options(self.aer_options)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def asks_for_aer(self) -> bool:
        """Whether any of them is one that only Aer can follow."""
        return self.device == "GPU" or bool(self.aer_options)

    @property
    def unused_aer_options(self) -> list[str]:
        """Those that Aer passes over in silence, since they need a GPU that was not asked for."""
        if self.device == "GPU":
            return []
        return [name for name in _GPU_ONLY_OPTIONS if name in self.aer_options]

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Settings":
        """The settings that `to_dict` wrote."""
        if data.get("max_qpu_seconds") == _UNLIMITED:
            data = {**data, "max_qpu_seconds": math.inf}
        return cls(**data)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, which has no infinity."""
        data = asdict(self)
        if self.max_qpu_seconds == math.inf:
            data["max_qpu_seconds"] = _UNLIMITED
        return data

    def for_aer(self) -> dict[str, Any]:
        """The options to give Aer.

        A missing GPU is reported here, since Aer would fail only once the circuits are built.
        """
        if self.device == "CPU":
            return dict(self.aer_options)
        from qiskit_aer import AerSimulator

        if "GPU" not in AerSimulator().available_devices():
            raise BackendError(
                "Aer finds no GPU. On x86-64 Linux with an NVIDIA card and CUDA 12, install its "
                "GPU build, after qiskit-aer of the very same version: "
                f"pip install qiskit-aer=={_AER_GPU_VERSION} && "
                f"pip install qiskit-aer-gpu=={_AER_GPU_VERSION}"
            )
        return {**self.aer_options, "device": "GPU"}


def checked_seed(seed: int | None) -> int:
    """The seed, or a fresh one, so that any run can be repeated from its result."""
    if seed is None:
        return secrets.randbits(32)
    return checks.whole("seed", seed, least=0)


def _checked_time_limit(seconds: Any) -> float:
    if not isinstance(seconds, Real) or not float(seconds) > 0:
        raise InputError(f"time_limit must be a positive number, not {seconds!r}")
    return float(seconds)


def _checked_cap(seconds: Any) -> float | None:
    if seconds is None:
        return None
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) >= 0:
        raise InputError(f"max_qpu_seconds must be a number that is not negative, not {seconds!r}")
    return float(seconds)


def _checked_device(device: Any) -> str:
    name = str(device).upper()
    if name not in ("CPU", "GPU"):
        raise InputError(
            f"device must be CPU or GPU, not {device!r}; a quantum device is a backend"
        )
    return name


def _checked_flag(name: str, value: Any, *, optional: bool) -> bool | None:
    if value is None and optional:
        return None
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _checked_shots(shots: Any) -> int | None:
    if shots is None:
        return None
    number = checks.whole("shots", shots)
    if number > MAX_SHOTS:
        raise InputError(f"shots must be at most {MAX_SHOTS:.2g}")
    return number


def _check_aer_options(options: Any) -> None:
    if not isinstance(options, Mapping) or not set(options) <= set(_AER_OPTIONS):
        raise InputError(
            f"aer_options must be a dictionary with keys among {', '.join(_AER_OPTIONS)}; "
            "for Aer's other options, pass an AerSimulator as the backend"
        )
    if "blocking_enable" in options or "blocking_qubits" in options:
        # Aer corrupts its memory when a gate, here a fused one, is wider than a chunk.
        chunk = options.get("blocking_qubits")
        checks.whole("blocking_qubits", chunk, least=MAX_MONOMIAL_WIRES + 1)
