"""IonQ's service in memory, beneath the real qiskit-ionq. No socket can be opened.

Its answers are modelled on the client's source, not on the service itself. It has no noise.
"""

import io
import json
from urllib.parse import urlsplit

import numpy as np
import requests
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Statevector
from qiskit_ionq import GPI2Gate, GPIGate, IonQProvider, MSGate

from tests.service import forbid_sockets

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


def _probabilities(program):
    circuit = QuantumCircuit(program["qubits"])
    for sent in program["circuit"]:
        targets = sent["targets"] if "targets" in sent else [sent["target"]]
        circuit.append(_gate(sent), [*sent.get("controls", []), *targets])
    return Statevector(circuit).probabilities()


class IonQ:
    """`jobs` holds the body of each request that made one. They all end with `status`."""

    def __init__(self, monkeypatch):
        self.jobs = []
        self.status = "completed"
        forbid_sockets(monkeypatch)
        monkeypatch.setenv("QISKIT_IONQ_API_URL", URL)
        monkeypatch.setattr("qiskit_ionq.helpers.dotenv_values", dict)
        monkeypatch.setattr(requests.Session, "send", self._exchange)

    def backend(self, name, **options):
        return IonQProvider("token", URL).get_backend(name, **options)

    def _exchange(self, request, **_):
        response = requests.Response()
        response.status_code = 200
        response.raw = io.BytesIO(json.dumps(self._answer(request)).encode())
        return response

    def _answer(self, request):
        match request.method, *urlsplit(request.url).path.split("/")[2:]:
            case "GET", "backends", _:
                return {"qubits": 11}
            case "POST", "jobs":
                self.jobs.append(json.loads(request.body))
                return {"id": str(len(self.jobs) - 1)}
            case "GET", "jobs", number:
                return self._description(int(number))
            case "GET", "jobs", number, "results", "probabilities":
                return self._frequencies(int(number))
            case "GET", "jobs", number, "results", "shots":
                return [str(shot) for shot in self._shots(int(number))]
        raise AssertionError(f"unexpected request for {request.url}")

    def _description(self, number):
        sent = self.jobs[number]
        urls = {
            kind: {"url": f"/v0.4/jobs/{number}/results/{kind}"}
            for kind in ("probabilities", "shots")
        }
        return {
            "status": self.status,
            "failure": {"code": "InternalError", "error": "the trap is empty"},
            "metadata": sent["metadata"],
            "stats": {"qubits": sent["input"]["qubits"]},
            "results": urls,
        }

    def _shots(self, number):
        sent = self.jobs[number]
        chances = _probabilities(sent["input"])
        return np.random.default_rng(number).choice(len(chances), sent["shots"], p=chances)

    def _frequencies(self, number):
        """The simulator gives exact probabilities, from which the client draws the shots."""
        sent = self.jobs[number]
        if sent["backend"] == "simulator":
            shares = _probabilities(sent["input"])
        else:
            shares = np.bincount(self._shots(number)) / sent["shots"]
        return {str(outcome): share for outcome, share in enumerate(shares) if share > 1e-12}
