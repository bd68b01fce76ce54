"""IonQ's service in memory, beneath the real qiskit-ionq. No socket can be opened.

Its answers are modelled on the clients' source, not on the service itself. It has no noise.
"""

import io
import json
from urllib.parse import parse_qs, urlsplit

import numpy as np
import requests
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Statevector
from qiskit_ionq import GPI2Gate, GPIGate, IonQProvider, MSGate

from tests.backends.providers.faults import Service

URL = "https://ionq.invalid/v0.4"
_QISKIT_NAMES = {"v": "sx", "vi": "sxdg", "si": "sdg", "ti": "tdg"}
_QISKIT_NAMES |= {"xx": "rxx", "yy": "ryy", "zz": "rzz"}


def _gate(sent):
    name = _QISKIT_NAMES.get(sent["gate"], sent["gate"])
    if name == "ms":
        return MSGate(*sent["phases"], sent["angle"])
    if name in ("gpi", "gpi2"):
        return (GPIGate if name == "gpi" else GPI2Gate)(sent["phase"])
    gate = get_standard_gate_name_mapping()[name]
    if "rotation" in sent:
        gate = get_standard_gate_name_mapping()["p" if name == "z" else name]
        gate = gate.base_class(sent["rotation"])
    return gate.control(len(sent["controls"])) if "controls" in sent else gate


def _probabilities(qubits, gates):
    circuit = QuantumCircuit(qubits)
    for sent in gates:
        targets = sent["targets"] if "targets" in sent else [sent["target"]]
        circuit.append(_gate(sent), [*sent.get("controls", []), *targets])
    return Statevector(circuit).probabilities()


def circuits_of(job):
    """The gates of each circuit in the body of a job."""
    program = job["input"]
    return [each["circuit"] for each in program.get("circuits", [program])]


class IonQ(Service):
    """A job's id is its number, and that of one of its circuits is "number.place".

    Attributes:
        gives: "shots", or only their "frequencies", or only exact "probabilities".
    """

    def __init__(self, monkeypatch, tmp_path):
        super().__init__(monkeypatch, tmp_path)
        self.gives = "shots"
        monkeypatch.setenv("QISKIT_IONQ_API_URL", URL)
        monkeypatch.setattr("qiskit_ionq.helpers.dotenv_values", dict)
        monkeypatch.setattr("qiskit_ionq.helpers.random.uniform", lambda *_: 0)
        monkeypatch.setattr(requests.Session, "send", self._exchange)

    def backend(self, name="qpu.aria-1", **options):
        return IonQProvider("token", URL).get_backend(name, **options)

    @property
    def sizes(self):
        """The number of circuits and the shots of each, for each job."""
        return [(len(circuits_of(job)), job["shots"]) for job in self.jobs]

    def _exchange(self, request, **_):
        status, body = self.exchange(lambda: self._answer(request), requests.ConnectionError())
        response = requests.Response()
        response.request = request
        response.status_code = status
        response.raw = io.BytesIO(json.dumps(body).encode())
        return response

    def _answer(self, request):
        url = urlsplit(request.url)
        match request.method, *url.path.split("/")[2:]:
            case "GET", "backends", _:
                return {"qubits": 11}
            case "POST", "jobs":
                self.jobs.append(json.loads(request.body))
                return {"id": str(len(self.jobs) - 1)}
            case "GET", "jobs":
                return self._page(int(parse_qs(url.query).get("next", [0])[0]))
            case "GET", "jobs", job_id:
                return self._description(job_id)
            case "GET", "jobs", job_id, "results", "probabilities":
                children = self._children(job_id)
                return {each: self._shares(each) for each in children} or self._shares(job_id)
            case "GET", "jobs", job_id, "results", "shots":
                return [str(shot) for shot in self._shots(job_id)]
        raise AssertionError(f"unexpected request for {request.url}")

    def _page(self, start):
        """One job to a page, so that a search has to turn them."""
        jobs = [{"id": str(start), "name": job["name"]} for job in self.jobs[start : start + 1]]
        return {"jobs": jobs, "next": str(start + 1) if start + 1 < len(self.jobs) else None}

    def _place(self, job_id):
        number, _, place = job_id.partition(".")
        return int(number), int(place or 0)

    def _children(self, job_id):
        if "." in job_id:
            return []
        circuits = self.jobs[int(job_id)]["input"].get("circuits", [])
        return [f"{job_id}.{place}" for place in range(len(circuits))]

    def _description(self, job_id):
        number, _ = self._place(job_id)
        sent = self.jobs[number]
        kinds = ["probabilities", "shots"] if self.gives == "shots" else ["probabilities"]
        status = "failed" if number in self.failing else "completed"
        return {
            "status": status if number < self.finished else "submitted",
            "failure": {"code": "InternalError", "error": "the trap is empty"},
            "metadata": sent["metadata"],
            "child_job_ids": self._children(job_id) or None,
            "stats": {"qubits": sent["input"]["qubits"]},
            "results": {kind: {"url": f"/v0.4/jobs/{job_id}/results/{kind}"} for kind in kinds},
        }

    def _chances(self, job_id):
        number, place = self._place(job_id)
        sent = self.jobs[number]
        return _probabilities(sent["input"]["qubits"], circuits_of(sent)[place])

    def _shots(self, job_id):
        number, place = self._place(job_id)
        chances = self._chances(job_id)
        rng = np.random.default_rng([number, place])
        return rng.choice(len(chances), self.jobs[number]["shots"], p=chances)

    def _shares(self, job_id):
        """The simulator gives exact probabilities, from which the client draws the shots."""
        number, _ = self._place(job_id)
        sent = self.jobs[number]
        if sent["backend"] == "simulator" or self.gives == "probabilities":
            shares = self._chances(job_id)
        else:
            shares = np.bincount(self._shots(job_id)) / sent["shots"]
        return {str(outcome): share for outcome, share in enumerate(shares) if share > 1e-12}
