"""A single test whose probability is read by one phase estimation, in one shot."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.gates.grover_phase import grover_phase
from qfid.methods.design import Record, Resources, Round, Rounds
from qfid.methods.options import Options
from qfid.methods.single_circuit import SingleTest
from qfid.statistics.estimators import Batch
from qfid.statistics.windows import MAX_SIZE, MIN_SIZE, Window

KIND = "phase test"

_QUICK_SIZE = 2**12  # a larger window takes too long to prepare, just to count its gates
_MAX_STORED_BITS = 31
_RISK_ROUNDING = 1e-6  # relative: machines differ a little in a window's chance of a miss


@dataclass(frozen=True, kw_only=True)
class PhaseTest(SingleTest):
    """A single test under phase estimation. It has the test's bias, and samples differently.

    Attributes:
        stored_window: That of a job file, which is never planned again.
    """

    stored_window: Window | None = None

    @classmethod
    def restore(cls, stored: dict[str, Any], options: Options) -> Self:
        window = _restored_window(stored["window"], options)
        return replace(super().restore(stored, options), stored_window=window)

    def stored(self) -> dict[str, Any]:
        return super().stored() | {"kind": KIND, "window": asdict(self.window)}

    @property
    def mitigable(self) -> bool:
        return False

    @cached_property
    def window(self) -> Window:
        """The state in which the register starts."""
        if self.stored_window:
            return self.stored_window
        choose = Window.forecast if self._is_forecast else Window.reaching
        return choose(self._width, self.options.risk, tuning=self.tuning)

    @cached_property
    def resources(self) -> Resources:
        window = self.window
        if window.size <= _QUICK_SIZE and not self._is_forecast:
            return Resources.of([self.hardest_experiment()])
        shot = Batch(power=window.size - 1, shots=1, risk=self.options.risk)
        cost = self._extrapolated([shot])
        return replace(
            cost,
            qubits=cost.qubits + window.bits,
            two_qubit_gates=cost.two_qubit_gates + window.size,
        )

    def checked(self) -> Self:
        if self.window.size > MAX_SIZE:
            raise RefusedError(
                f"the phase estimator would use the circuit {self.window.size - 1:,} times, past "
                f'its limit of {MAX_SIZE - 1:,}; estimator="amplitude" has no such limit'
            )
        return self

    def hardest_experiment(self) -> Experiment:
        return self._around(self._blank(1))

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        """One round of one shot. Its record holds the window."""
        test = self
        if records:
            window = _restored_window(records[0]["window"], self.options)
            test = replace(self, stored_window=window)
        record = {"window": asdict(test.window), "shots": 1, "risk": self.options.risk}
        (counts,) = yield Round([test._experiment], record)
        return self._read(test.window.read(counts, self.options.risk))

    @property
    def _repeats(self) -> float:
        return Window.forecast(self._width, self.options.risk).size - 1

    @property
    def _width(self) -> float:
        return self.scale.width(self.sampling_error)

    @cached_property
    def _experiment(self) -> Experiment:
        return self._around(self._solved(1))

    def _around(self, test: Experiment) -> Experiment:
        """The phase estimation of the test's Grover operator."""
        window = self.checked().window
        return grover_phase(test, window.amplitudes, window.bits, has_work=self.has_work)


def single_test(*, options: Options, **fields: Any) -> SingleTest:
    """The design that reads a test by the estimator which the options name."""
    if options.estimator == "phase":
        return PhaseTest(options=options, **fields)
    return SingleTest(options=options, **fields)


def _restored_window(data: dict[str, Any], options: Options) -> Window:
    """The window of a job file. It raises `ValueError` if that misses too often."""
    window = Window(**data)
    fits = window.bits <= _MAX_STORED_BITS
    fits = fits and MIN_SIZE <= window.size <= min(2**window.bits, MAX_SIZE)
    if not fits or not window.miss <= options.risk * (1 + _RISK_ROUNDING):
        raise ValueError(f"{window} does not give a confidence of {options.confidence:g}")
    return window
