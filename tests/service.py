"""A stand-in for IBM's service, behind the real client's sampler and batch. It opens no socket."""

from types import SimpleNamespace

import qiskit_ibm_runtime
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import IBMBackend
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.fake_provider.local_service import QiskitRuntimeLocalService
from qiskit_ibm_runtime.options_models import SimulatorOptions
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

import qfid
from qfid.jobs import waiting
from tests.reference import random_density

NAME = "ibm_mock"
PLAIN = {"twirling": False, "decoupling": False}


def overlap_plan(**options):
    """A pure and a mixed qubit: a circuit short enough for amplitude estimation under noise."""
    return qfid.plan(random_density(1, 1, 0), random_density(1, 2, 1), **options)


class Device(IBMBackend):
    def __init__(self, service):
        self._fake = FakeManilaV2()
        self.name, self._service, self._instance = NAME, service, "second"

    def __getattr__(self, name):
        raise AttributeError(name)

    @property
    def target(self):
        return self._fake.target

    def configuration(self):
        return self._fake.configuration()


class Job:
    def __init__(self, service, program, tags):
        self.service, self.program, self.tags = service, program, tags
        self.number, self.state = len(service.received), service.initial_state

    def job_id(self):
        return f"job-{self.number}"

    def status(self):
        return self.state

    def error_message(self):
        return "the fridge warmed up" if self.state == "ERROR" else None

    def result(self):
        self.service.happen("result")
        self.service.fetched.append(self.job_id())
        options = SimulatorOptions(seed_simulator=1_000_003 * (self.number + 1))
        local = QiskitRuntimeLocalService()
        return local._run_executor(AerSimulator(), options, self.program).result()


class Service:
    """`faults[event]` lists what to raise, or None, at each next occurrence of the event."""

    is_local = False

    def __init__(self):
        self.received, self.fetched, self.faults = [], [], {}
        self.initial_state, self.listing = "QUEUED", True
        self.device = Device(self)

    def install(self, monkeypatch):
        monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", lambda: self)
        clock = SimpleNamespace(sleep=lambda _: self.sleep(), strftime=waiting.time.strftime)
        monkeypatch.setattr(waiting, "time", clock)
        return self

    def sleep(self):
        self.happen("sleep")
        self.finish()

    def happen(self, event):
        if self.faults.get(event) and (fault := self.faults[event].pop(0)):
            raise fault

    def finish(self):
        for job in self.received:
            job.state = "DONE" if job.state == "QUEUED" else job.state

    def backend(self, name):
        self.happen("backend")
        return self.device

    def least_busy(self, min_num_qubits, **_):
        self.min_num_qubits = min_num_qubits
        return self.device

    def instances(self):
        return [{"crn": "first"}, {"crn": "second"}]

    def job(self, job_id):
        self.happen("job")
        (job,) = (each for each in self.received if each.job_id() == job_id)
        return job

    def jobs(self, job_tags, instance, limit):
        listed = self.received if self.listing and instance == "second" else []
        return [job for job in listed if set(job_tags) <= set(job.tags)][:limit]

    def _run(self, program_id, options, inputs, **_):
        self.happen("before accepting")
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[inputs["schema_version"]]
        program, _ = converter.decoder(converter.model.model_validate(inputs))
        for item in program.items:
            if hasattr(item, "samplex"):
                item.samplex.finalize()
        self.received.append(Job(self, program, options["job_tags"]))
        self.happen("after accepting")
        return self.received[-1]
