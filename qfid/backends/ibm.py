"""Everything that touches IBM's client, which is optional and so imported late."""

import copy
import difflib
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qfid.errors import BackendError, InputError, QfidError
from qfid.gates.experiment import Counts

LEAST_BUSY = "least-busy"

Send = Callable[[Sequence[QuantumCircuit], int, str], str]
"""Submits circuits with these shots under this tag, and returns the job's id."""

# An API key is 44 such characters; a bearer token is three longer runs of them.
_SECRET = re.compile(r"[\w-]{40,}")


def client(module: str = "") -> Any:
    try:
        return import_module(f"qiskit_ibm_runtime{module}")
    except ImportError as error:
        raise BackendError(
            "IBM's devices and fake backends need qiskit-ibm-runtime; in qfid's folder, run: "
            'pip install ".[ibm]"'
        ) from error


def backend_named(name: str, min_qubits: int) -> BackendV2:
    """A fake backend, or a device of the user's saved account."""
    if name.lower().startswith("fake"):
        classes = vars(client(".fake_provider")).values()
        fakes = {getattr(each, "backend_name", None) or "": each for each in classes}
        if name not in fakes:
            similar = difflib.get_close_matches(name.lower(), fakes, n=1) or ["fake_boston"]
            raise InputError(f"there is no fake backend {name!r}; did you mean {similar[0]}?")
        return fakes[name]()
    if name != LEAST_BUSY and not re.fullmatch(r"[a-z]+_[a-z0-9_]{1,30}", name):
        # The name is not repeated: it might be a token, given in the wrong place.
        raise InputError(
            "the backend's name must be aer, least-busy, or one such as fake_boston or ibm_boston"
        )
    with _contacting("open your saved IBM account (see QiskitRuntimeService.save_account)"):
        service = client().QiskitRuntimeService()
    with _contacting(f"get the backend {name}"):
        if name == LEAST_BUSY:
            return service.least_busy(min_num_qubits=min_qubits, operational=True, simulator=False)
        return service.backend(name)


def sampler_options(given: Any, twirling: bool | None, decoupling: bool | None) -> Any:
    """A copy of the user's options, or the client's defaults, with these two set unless None."""
    options = copy.deepcopy(given or client(".options_models").SamplerOptions())
    if twirling is not None:
        options.twirling.enable_gates = options.twirling.enable_measure = twirling
    if decoupling is not None:
        options.dynamical_decoupling.enable = decoupling
    return options


def sample_locally(
    simulator: BackendV2, options: Any, circuit: QuantumCircuit, shots: int, seed: int
) -> Any:
    """One circuit's result from the client's local mode, which runs the code that a device gets."""
    options = copy.deepcopy(options)
    options.simulator.seed_simulator = seed
    batch = client().Batch(simulator)
    return client().Sampler(mode=batch, options=options).run([circuit], shots=shots).result()[0]


def counts_of(result: Any) -> Counts:
    """Twirling rounds the shots up, so there may be more than were asked for."""
    return {key: int(count) for key, count in sorted(result.join_data().get_counts().items())}


@dataclass(frozen=True)
class Failure:
    reason: str


def target_of(backend: Any) -> Target:
    with _contacting(f"get the calibration data of {backend.name}"):
        return backend.target


@contextmanager
def batch(backend: Any, options: Any, own_mode: Any) -> Iterator[Send]:
    """In the user's own batch or session, if there is one. Closing a batch lets its jobs finish."""

    def send(circuits: Sequence[QuantumCircuit], shots: int, tag: str) -> str:
        tagged = copy.deepcopy(options)
        tagged.environment.job_tags = [*tagged.environment.job_tags, "qfid", tag]
        sampler = client().Sampler(mode=mode, options=tagged)
        return str(sampler.run(circuits, shots=shots).job_id())

    with (
        _contacting(f"submit to {backend.name}"),
        nullcontext(own_mode) if own_mode else closing(client().Batch(backend)) as mode,
    ):
        yield send


def find(backend: Any, tag: str) -> str | None:
    """The id of the job with this tag. The service lists one instance's jobs at a time."""
    with _contacting("look for a job whose submission was interrupted"):
        for instance in backend.service.instances():
            for job in backend.service.jobs(job_tags=[tag], instance=instance["crn"], limit=1):
                return str(job.job_id())
    return None


def fetch(backend: Any, job_id: str) -> list[Counts] | Failure | str:
    """The job's counts, or why it has none for good, or its status."""
    with _contacting(f"fetch job {job_id}"):
        job = backend.service.job(job_id)
        status = str(job.status())
        if status == "DONE":
            return [counts_of(each) for each in job.result()]
        if status in ("ERROR", "CANCELLED"):
            return Failure(_without_secrets(job.error_message() or status.lower()))
        return status.lower()


@contextmanager
def _contacting(purpose: str) -> Iterator[None]:
    """The client raises errors of many libraries, and some of them quote the credentials."""
    try:
        yield
    except QfidError:
        raise
    except Exception as error:
        reason = _without_secrets(f"{type(error).__name__}: {error}")
        raise BackendError(f"cannot {purpose}: {reason}") from None


def _without_secrets(text: str) -> str:
    return _SECRET.sub("[hidden]", text)
