"""IBM's service in memory, beneath the real client and its retries. No socket can be opened.

Its answers are modelled on the client's source and IBM's documentation, not on the service itself.
"""

import base64
import copy
import io
import json
import re
import socket
import ssl
import time
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.resources import files
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import numpy as np
import requests
import urllib3
from ibm_cloud_sdk_core.token_managers import token_manager
from ibm_quantum_schemas.common import CompressedTensorModel
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZZGate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, coherent_unitary_error
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

import qfid
from benchmarks.twirling import Noise, randomised
from qfid.backends import transpiling
from qfid.backends.ibm import instance, posting, remote
from qfid.backends.noise.sampling import sample_bases
from qfid.jobs import job_file, waiting
from qfid.storage import write_atomically
from tests.reference import random_density

NAME, OTHER = "ibm_mock", "ibm_other"
TOKEN = "aB3_-" * 8 + "wxyz"
PLAIN = {"twirling": False, "decoupling": False}
FAULTS = ("drop before", "drop after", 429, 500, "end before", "end after")
POST_JOB, RESULTS, STATUS = "POST /jobs", r"GET /jobs/.*/results", r"GET /jobs/[^/]*"


class ProcessEnded(BaseException):
    """Nothing that the process does afterwards reaches the service or the job file."""


def overlap_plan(**options):
    """A pure and a mixed qubit: a circuit short enough for amplitude estimation under noise."""
    return qfid.plan(random_density(1, 1, 0), random_density(1, 2, 1), **options)


def device_plan(backend=NAME, **options):
    """A device's Bell pair against the ideal one."""
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    return qfid.plan(qfid.Prepared(bell, backend), bell, **options)


def two_device_plan(first=NAME, second=OTHER):
    plus = QuantumCircuit(1)
    plus.h(0)
    return qfid.plan(qfid.Prepared(plus, first), qfid.Prepared(plus, second), epsilon=0.3)


@cache
def _described(chip, kind):
    folder = files(f"qiskit_ibm_runtime.fake_provider.backends.{chip}")
    return (folder / f"{kind}_{chip}.json").read_text()


@cache
def _manila():
    return FakeManilaV2().target


class Device:
    def __init__(self, name, chip="manila"):
        self.configuration = json.loads(_described(chip, "conf")) | {"backend_name": name}
        self.properties = json.loads(_described(chip, "props"))

    def add_fractional_gates(self):
        """An rzz that is better than the cx, so that the transpiler takes it."""
        self.configuration["basis_gates"].append("rzz")
        self.configuration["supported_instructions"].append("rzz")
        edges = self.configuration["coupling_map"]
        gate = {"name": "rzz", "parameters": ["theta"], "qasm_def": None, "coupling_map": edges}
        self.configuration["gates"].append(gate)
        for each in [each for each in self.properties["gates"] if each["gate"] == "cx"]:
            better = [value | {"value": value["value"] / 2} for value in each["parameters"]]
            self.properties["gates"].append(
                each | {"gate": "rzz", "name": "", "parameters": better}
            )

    def close_ring(self):
        """Join the two ends of the line of five qubits."""
        ends = [[0, 4], [4, 0]]
        self.configuration["coupling_map"] += ends
        for each in self.configuration["gates"]:
            if each["name"] == "cx":
                each["coupling_map"] += ends
        model = next(each for each in self.properties["gates"] if each["gate"] == "cx")
        for pair in ends:
            self.properties["gates"].append(copy.deepcopy(model) | {"qubits": pair, "name": ""})

    def spoil(self, qubits, error):
        for each in self.properties["gates"]:
            if each["gate"] == "cx" and set(each["qubits"]) <= set(qubits):
                each["parameters"][0]["value"] = error

    def shut_coupler(self, *directions):
        """Take the cx gates on these ordered pairs out of service."""
        for each in self.properties["gates"]:
            if each["gate"] == "cx" and tuple(each["qubits"]) in directions:
                each["parameters"].append(self._not_operational())

    def shut_qubit(self, qubit):
        self.properties["qubits"][qubit].append(self._not_operational())

    def _not_operational(self):
        date = self.properties["last_update_date"]
        return {"date": date, "name": "operational", "unit": "", "value": 0}


@dataclass
class Instance:
    name: str
    plan: str
    quota: float | None = None
    forbidden: bool = False

    @property
    def crn(self):
        return f"crn:v1:bluemix:public:quantum-computing:us-east:a/1:{self.name}::"


@dataclass
class Job:
    """`sent` is the body of the request that made it."""

    id: str
    instance: str
    sent: dict
    state: dict = field(default_factory=lambda: {"status": "Queued"})
    deleted: bool = False
    answer: str | None = None
    reads: int = 0
    counts: list | None = None

    @cached_property
    def program(self):
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[self.sent["params"]["schema_version"]]
        program, _ = converter.decoder(converter.model.model_validate(self.sent["params"]))
        for item in program.items:
            if hasattr(item, "samplex"):
                item.samplex.finalize()
        return program

    @property
    def circuits(self):
        return [item.circuit for item in self.program.items]

    @property
    def shots(self):
        """Over all its circuits, parameter values and randomisations."""
        return self.program.shots * sum(int(np.prod(each.shape)) for each in self.program.items)

    def end(self, status, reason=None):
        self.state = {"status": status, "reason": reason}

    def described(self):
        about = {name: self.sent.get(name) for name in ("backend", "tags", "session_id", "private")}
        return about | {"id": self.id, "state": self.state, "program": {"id": "executor"}}

    def run(self, noise):
        rng, data, self.counts = np.random.default_rng(list(self.id.encode())), [], []
        for item in self.program.items:
            if item.circuit.num_parameters and not hasattr(item, "samplex"):
                data.append(self._in_bases(item, noise, rng))
                continue
            chances, flips = randomised(item, noise, rng)
            width = item.circuit.num_clbits
            raw = np.array([rng.choice(2**width, self.program.shots, p=row) for row in chances])
            bits = (raw[..., None] >> np.arange(width) & 1).astype(bool)
            arrays = {"c": bits if hasattr(item, "samplex") else bits[0]}
            if flips is not None:
                arrays["measurement_flips.c"] = flips
                raw ^= flips @ 2 ** np.arange(width)
            seen = enumerate(np.bincount(raw.ravel()).tolist())
            self.counts.append({f"{outcome:0{width}b}": n for outcome, n in seen if n})
            tensors = {
                name: CompressedTensorModel.from_numpy(each) for name, each in arrays.items()
            }
            results = {name: each.model_dump(mode="json") for name, each in tensors.items()}
            data.append({"results": results, "metadata": {}})
        program = self.sent["params"]["quantum_program"]
        kept = {name: program[name] for name in ("passthrough_data", "semantic_role")}
        head = {"schema_version": "v2.0", "metadata": {"chunk_timing": []}}
        return json.dumps(head | kept | {"data": data})

    def _in_bases(self, item, noise, rng):
        """The answer for a circuit with rows of parameter values, which Aer runs."""
        model = NoiseModel()
        if noise.up or noise.down:
            misread = [[1 - noise.up, noise.up], [noise.down, 1 - noise.down]]
            model.add_all_qubit_readout_error(misread)
        if noise.angle:
            stray = coherent_unitary_error(RZZGate(noise.angle).to_matrix())
            model.add_all_qubit_quantum_error(stray, ["cx", "cz", "rzz"])
        counts = sample_bases(
            AerSimulator(noise_model=model),
            item.circuit,
            item.circuit_arguments,
            shots=self.program.shots,
            seed=int(rng.integers(2**31)),
        )
        self.counts += counts
        text = "".join(outcome[::-1] * shots for own in counts for outcome, shots in own.items())
        bits = np.frombuffer(text.encode(), np.uint8) == ord("1")
        bits = bits.reshape(len(counts), self.program.shots, -1)
        tensor = CompressedTensorModel.from_numpy(bits).model_dump(mode="json")
        return {"results": {"c": tensor}, "metadata": {}}


def forbid_sockets(monkeypatch):
    def no_socket(*_, **__):
        raise AssertionError("a test tried to use the network")

    monkeypatch.setattr(socket.socket, "connect", no_socket)
    monkeypatch.setattr(socket, "getaddrinfo", no_socket)


class Service:
    """Time passes only while qfid or the client sleeps, and qfid's waits finish the queued jobs.

    Attributes:
        requests: Each as "METHOD /path", without the client's own repeats of it.
        faults: By a pattern of requests, what befalls each next match: None, one of `FAULTS`, or
            another status. A fault outlasts the client's repeats, and a 500 comes after acting.
        fault_at: The same by the request's place in `requests`.
    """

    def __init__(self):
        self.instances = [Instance("lab", "premium")]
        self.devices = {name: Device(name) for name in (NAME, OTHER)}
        self.noise, self.now, self.listing, self.on_wait = Noise(), time.time(), True, self.finish
        self.reset()

    def reset(self):
        self.jobs, self.sessions, self.requests, self.pauses, self._posted = [], [], [], [], []
        self.faults, self.fault_at, self._fault, self.ended = {}, {}, None, False

    def install(self, monkeypatch):
        forbid_sockets(monkeypatch)
        account = {"TOKEN": TOKEN, "URL": "https://cloud.invalid", "INSTANCE": ""}
        environment = {f"QISKIT_IBM_{name}": value for name, value in account.items()}
        environment |= {"IAM_URL": "https://iam.cloud.invalid", "no_proxy": "*"}
        for name, value in (environment | {"USAGE_DATA_OPT_OUT": "True"}).items():
            monkeypatch.setenv(name, value)
        for slow in ("load_default_certs", "load_verify_locations"):
            monkeypatch.setattr(ssl.SSLContext, slow, lambda *_, **__: None)
        monkeypatch.setattr(requests.sessions, "get_environ_proxies", lambda *_, **__: {})
        monkeypatch.setattr(transpiling, "_MAX_ATTEMPTS", 1)
        monkeypatch.setattr(job_file, "write_atomically", self._write)
        monkeypatch.setattr(urllib3.HTTPConnectionPool, "_make_request", self._exchange)
        for module in (waiting, posting, remote, instance, urllib3.util.retry, token_manager):
            sleep = self._wait if module is waiting else self.sleep
            clock = SimpleNamespace(sleep=sleep, time=lambda: self.now, strftime=time.strftime)
            monkeypatch.setattr(module, "time", clock)
        return self

    def backend(self, name=NAME, instance=None, **options):
        """As a user gets it."""
        return QiskitRuntimeService(instance=instance).backend(name, **options)

    def billed_seconds(self):
        """For all the jobs that it took, by IBM's formula and Qiskit's durations."""
        seconds = 0
        for job in self.jobs:
            seconds += 2
            for item in job.program.items:
                duration = item.circuit.estimate_duration(_manila()) + 250e-6
                seconds += job.program.shots * int(np.prod(item.shape)) * duration
        return seconds

    def sleep(self, seconds):
        self.now += seconds

    def interrupt(self):
        """For `on_wait`: the user presses Ctrl-C during the first wait."""
        self.on_wait = self.finish
        raise KeyboardInterrupt

    def finish(self):
        for job in self.jobs:
            if job.state["status"] == "Queued":
                job.end("Completed")

    def _wait(self, seconds):
        self.pauses.append(seconds)
        self.sleep(seconds)
        self.on_wait()

    def _write(self, path, content):
        if self.ended:
            raise ProcessEnded
        write_atomically(path, content)

    def _exchange(self, _, method, url, *, body, headers, retries, **__):
        if self.ended:
            raise ProcessEnded
        parts = urlsplit(url)
        request = f"{method} {parts.path.removeprefix('/api/v1')}"
        if not retries.history:
            queue = next((q for p, q in self.faults.items() if q and re.fullmatch(p, request)), [])
            self._fault = queue.pop(0) if queue else self.fault_at.get(len(self.requests))
            self.requests.append(request)
        fault, status, answer = self._fault, None, None
        if fault in (None, "drop after", "end after", 500):
            status, answer = self._answer(request, parse_qs(parts.query), body, headers)
        if isinstance(fault, int):
            status, answer = fault, {"errors": [{"message": f"refused for apikey={TOKEN}"}]}
        elif fault and fault.startswith("drop"):
            raise ConnectionResetError("the connection dropped")
        elif fault:
            self.ended = True
            raise ProcessEnded
        text = answer if isinstance(answer, str) else json.dumps(answer)
        kind = {"Content-Type": "application/json"}
        return urllib3.HTTPResponse(io.BytesIO(text.encode()), kind, status, preload_content=False)

    def _answer(self, request, query, body, headers):
        if "Service-CRN" not in headers:
            return 200, self._of_the_account(request)
        (owner,) = (each for each in self.instances if each.crn == headers["Service-CRN"])
        if owner.forbidden:
            return 403, {}
        method, path = request.split()
        own = {job.id: job for job in self.jobs if job.instance == owner.name and not job.deleted}
        match method, *path.split("/")[1:]:
            case "GET", "backends":
                about = {"status": {"name": "online"}, "qubits": 5, "queue_length": 0}
                return 200, {"devices": [about | {"name": name} for name in self.devices]}
            case "GET", "backends", name, part if name in self.devices:
                status = {"state": True, "status": "active"}
                return 200, getattr(self.devices[name], part, status)
            case "GET", "instances", "usage":
                limit = {"usage_limit_seconds": 10**6, "usage_limit_reached": owner.quota == 0}
                used = {"usage_consumed_seconds": 10**6 - (owner.quota or 0)}
                return 200, {} if owner.quota is None else limit | used
            case "POST", "sessions":
                state = {"id": f"batch-{len(self.sessions)}", "accepting_jobs": True}
                self.sessions.append(json.loads(body) | state | {"state": "open"})
                return 200, self.sessions[-1]
            case _, "sessions", name:
                (session,) = (each for each in self.sessions if each["id"] == name)
                session |= json.loads(body) if method == "PATCH" else {}
                return 200, session
            case "POST", "jobs":
                return self._accept(json.loads(body), owner)
            case "GET", "jobs":
                tagged = [j for j in own.values() if {*query["tags"]} <= {*j.sent["tags"]}]
                found = [job.described() for job in tagged if self.listing]
                return 200, {"jobs": found, "count": len(found)}
            case "GET", "jobs", name if name in own:
                return 200, own[name].described()
            case "GET", "jobs", name, "results" if name in own:
                return self._results(own[name])
        return 404, {}

    def _of_the_account(self, request):
        if request == "POST /identity/token":
            claims = {"iat": int(self.now), "exp": int(self.now) + 3600}
            parts = (json.dumps(each).encode() for each in ({"alg": "none"}, claims, {}))
            token = b".".join(base64.urlsafe_b64encode(each).rstrip(b"=") for each in parts)
            return {"access_token": token.decode(), "refresh_token": ""}
        if request.endswith("/search"):
            about = {"doc": {"extensions": {"allocated": True}}, "tags": []}
            return {
                "items": [
                    about
                    | {"crn": each.crn, "name": each.name, "service_plan_unique_id": each.plan}
                    for each in self.instances
                ]
            }
        plan = request.rpartition("/")[2]
        pricing = {"pricing": {"type": "free" if plan == "open" else "paid"}}
        return {"overview_ui": {"en": {"display_name": plan}}, "metadata": pricing}

    def _accept(self, sent, owner):
        if sum(self.now - each < 60 for each in self._posted) >= 5:
            return 429, {}
        closed = {each["id"] for each in self.sessions if not each["accepting_jobs"]}
        if sent.get("session_id") in closed or sent["backend"] not in self.devices:
            return 400, {}
        self._posted.append(self.now)
        self.jobs.append(job := Job(f"job-{len(self.jobs)}", owner.name, sent))
        return 200, {"id": job.id, "backend": sent["backend"]}

    def _results(self, job):
        if job.state["status"] != "Completed" or (job.sent.get("private") and job.reads):
            return 404, {}
        job.reads += 1
        job.answer = job.run(self.noise) if job.answer is None else job.answer
        return 200, job.answer
