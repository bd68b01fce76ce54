"""Amazon Braket and its result store in memory, beneath the real clients. No socket can be opened.

Its answers are modelled on the clients' source and schemas, not on the service itself. It has no
noise.
"""

import io
import json
import re
from collections import Counter
from urllib.parse import unquote, urlsplit

import numpy as np
from botocore.awsrequest import AWSResponse
from botocore.exceptions import EndpointConnectionError
from botocore.httpsession import URLLib3Session
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_braket_provider import BraketAwsBackend
from urllib3 import HTTPResponse

from tests.backends.providers.faults import Service

DEVICE = "arn:aws:braket:eu-north-1::device/qpu/iqm/Line"
_TASK = "arn:aws:braket:eu-north-1:123456789012:quantum-task/"
_ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "test",
    "AWS_SECRET_ACCESS_KEY": "test",
    "AWS_REGION": "eu-north-1",
    "AWS_DEFAULT_REGION": "eu-north-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_MAX_ATTEMPTS": "1",
    "AMZN_BRAKET_OUT_S3_BUCKET": "results",
}


def _schema(name, **fields):
    return {"braketSchemaHeader": {"name": f"braket.{name}", "version": "1"}, **fields}


def programs_of(job):
    """The OpenQASM of each circuit in the body of a task."""
    action = json.loads(job["action"])
    return [program["source"] for program in action.get("programs", [action])]


def _chances(source):
    """The labels of the measured qubits, and the chances of outcomes, first bit lowest."""
    circuit = QuantumCircuit(4)
    measured = []
    for line in source.splitlines():
        qubits = [int(label) for label in re.findall(r"(?:\$|q\[)(\d+)", line)]
        if "measure" in line:
            measured += qubits
        elif qubits:
            name, angles = re.match(r"(\w+)(?:\((.*)\))?", line).groups()
            gate = getattr(circuit, "r" if name == "prx" else name)
            gate(*json.loads(f"[{angles or ''}]"), *qubits)
    return measured, Statevector(circuit).probabilities(measured)


class Braket(Service):
    """One device, whose three qubits lie in a line and are labelled from 1.

    Attributes:
        gives: "shots", or only their "frequencies", or only "sharpened" probabilities.
    """

    def __init__(self, monkeypatch, tmp_path):
        super().__init__(monkeypatch, tmp_path)
        self.gives = "shots"
        for name, value in _ENVIRONMENT.items():
            monkeypatch.setenv(name, value)
        for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
            monkeypatch.setenv(name, str(tmp_path / "absent"))
        monkeypatch.delenv("AWS_PROFILE", raising=False)
        monkeypatch.setattr(URLLib3Session, "send", self._exchange)

    def backend(self, *, verbatim=True, shots=(1, 20_000), circuits=100, total_shots=200_000):
        """With one circuit to a task, the device takes no program sets."""
        program = {
            "version": ["1"],
            "actionType": "braket.ir.openqasm.program",
            "supportedOperations": ["prx", "cz", "rx", "ry", "rz"],
            "supportedPragmas": ["verbatim"] if verbatim else [],
        }
        program_set = {
            "version": ["1"],
            "actionType": "braket.ir.openqasm.program_set",
            "maximumExecutables": circuits,
            "maximumTotalShots": total_shots,
        }
        actions = [program, program_set] if circuits > 1 else [program]
        graph = {"1": ["2"], "2": ["1", "3"], "3": ["2"]}
        self._capabilities = _schema(
            "device_schema.iqm.iqm_device_capabilities",
            service={"executionWindows": [], "shotsRange": shots},
            action={action["actionType"]: action for action in actions},
            paradigm={
                "qubitCount": 3,
                "nativeGateSet": ["prx", "cz"],
                "connectivity": {"fullyConnected": False, "connectivityGraph": graph},
            },
            deviceParameters={},
        )
        return BraketAwsBackend(DEVICE)

    @property
    def sizes(self):
        """The number of circuits and the shots of each, for each task."""
        counts = [len(programs_of(job)) for job in self.jobs]
        return [
            (count, job["shots"] // count) for count, job in zip(counts, self.jobs, strict=True)
        ]

    def _exchange(self, request):
        no_answer = EndpointConnectionError(endpoint_url=request.url)
        status, body = self.exchange(lambda: self._answer(request), no_answer)
        content = json.dumps(body).encode()
        if ".s3." in request.url and status != 200:
            content = b""
        raw = HTTPResponse(io.BytesIO(content), preload_content=False)
        return AWSResponse(request.url, status, {"content-length": str(len(content))}, raw)

    def _answer(self, request):
        match request.method, *map(unquote, urlsplit(request.url).path.split("/")[1:]):
            case "GET", "device", _:
                capabilities = json.dumps(self._capabilities)
                return {
                    "deviceName": "Line",
                    "deviceType": "QPU",
                    "deviceCapabilities": capabilities,
                }
            case "POST", "quantum-task":
                self.jobs.append(json.loads(request.body))
                return {"quantumTaskArn": f"{_TASK}{len(self.jobs) - 1}"}
            case "POST", "quantum-tasks":
                return {"quantumTasks": [self._task(number) for number in range(len(self.jobs))]}
            case "GET", "quantum-task", arn:
                return self._task(int(arn.removeprefix(_TASK)))
            case "GET", number, "results.json":
                return self._result(int(number))
        raise AssertionError(f"unexpected request for {request.url}")

    def _task(self, number):
        status = "FAILED" if number in self.failing else "COMPLETED"
        return {
            "quantumTaskArn": f"{_TASK}{number}",
            "status": status if number < self.finished else "QUEUED",
            "failureReason": "the fridge is warm",
            "outputS3Bucket": "results",
            "outputS3Directory": str(number),
            "tags": self.jobs[number]["tags"],
        }

    def _result(self, number):
        sources = programs_of(self.jobs[number])
        circuits, shots = self.sizes[number]
        rng = np.random.default_rng(number)
        outcomes = [self._outcomes(source, shots, rng) for source in sources]
        programs = [_schema("ir.openqasm.program", source=source) for source in sources]
        task = {"id": str(number), "deviceId": DEVICE}
        if circuits == 1:
            return _schema(
                "task_result.gate_model_task_result",
                taskMetadata=task | {"shots": shots},
                additionalMetadata={"action": programs[0]},
                **outcomes[0],
            )
        results = [
            {"executableResults": [own | {"inputsIndex": 0}], "source": program}
            | {"additionalMetadata": {}}
            for own, program in zip(outcomes, programs, strict=True)
        ]
        task |= dict.fromkeys(["requestedShots", "successfulShots"], circuits * shots)
        task |= {"programMetadata": [{"executables": [{}]}] * circuits, "totalFailedExecutables": 0}
        kind = "task_result.program_set_task_result"
        return _schema(kind, programResults=results, taskMetadata=task)

    def _outcomes(self, source, shots, rng):
        labels, chances = _chances(source)
        drawn = rng.choice(len(chances), shots, p=chances)
        rows = ((drawn[:, None] >> np.arange(len(labels))) & 1).tolist()
        measured = {"measuredQubits": labels}
        if self.gives == "shots":
            return measured | {"measurements": rows}
        power = 2 if self.gives == "sharpened" else 1
        counts = Counter("".join(map(str, row)) for row in rows)
        total = sum(count**power for count in counts.values())
        shares = {outcome: count**power / total for outcome, count in counts.items()}
        return measured | {"measurementProbabilities": shares}
