"""Which method runs. This is the one place that decides, and it does so before anything is run."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

from qfid import report
from qfid.backends.settings import Settings
from qfid.backends.simulator import DEFAULT_TIME_LIMIT, Simulator
from qfid.errors import InputError, QfidError, RefusedError
from qfid.jobs.runner import Runner
from qfid.jobs.sites import Sites
from qfid.methods import METHODS, Method, promises
from qfid.methods.design import Simulable, degrees_of
from qfid.methods.options import Options
from qfid.methods.request import Request
from qfid.states import State
from qfid.states.apparatus import any_real

_QUICK_SECONDS = 12.0
_QUICK_SIMULATION_SECONDS = 5.0  # less, since this forecast can be three times too low
_SECONDS_PER_DEGREE = 0.003  # to design a polynomial and find its phases, fitted to timings
_QUICK_SHOTS = 5_000_000  # on a backend that simulates them one by one
_LIMITS = ("time_limit", "max_qpu_seconds", "max_executions", "max_two_qubit_gates")


class Choice:
    """The methods that could compare two states, and the one that each backend gets.

    Attributes:
        method: The one that the user named, or None for the automatic choice.
    """

    def __init__(self, rho: State, sigma: State, options: Options, method: Method | None) -> None:
        self.rho = rho
        self.sigma = sigma
        self.options = options
        self.method = method
        self._seconds = cache(self._forecast_seconds)

    def runner(self, sites: Sites) -> Runner:
        """The run on these backends, by the first of the suitable methods that they accept."""
        requests = self._suitable(sites)
        if len(requests) > 1:
            for request in requests:
                runner = Runner(self._with_notice(request), sites)
                if runner.can_start(time_limit=self._patience(request)):
                    return runner
        return Runner(self.default, sites)

    @cached_property
    def default(self) -> Request:
        """The request for qfid's own simulator, which is what a plan shows."""
        if self.method:
            return self._costed(self.method)
        if not self._ranked:
            raise self._failure()
        first = self._ranked[0]
        if len(self._ranked) == 1 or (first.method.preferred and not self._single_copies):
            return first  # no other could be quicker, and a forecast of the time takes time
        for request in self._ranked:
            if self._is_quick(request):
                return request
        return min([first, *self._single_copies], key=self._seconds)

    @property
    def reason(self) -> str:
        """Why the automatic choice is `default`."""
        if len(self._ranked) == 1:
            return "no other method applies"
        if not self._is_quick(self.default):
            return "no method is quick to simulate here"
        passed_over = self._ranked[: self._ranked.index(self.default)]
        if passed_over:
            names = " or ".join(request.method.name for request in passed_over)
            return f"it is simulated in seconds, unlike {names}"
        if min(self._ranked, key=_cost) is not self.default:
            return "it is simulated in seconds, and needs only one kind of circuit"
        return "it takes the fewest oracle calls and copies"

    @cached_property
    def candidates(self) -> dict[str, Request | QfidError]:
        """For each method by name, its request with a forecast made, or why it has none."""
        candidates: dict[str, Request | QfidError] = {}
        for name, method in METHODS.items():
            try:
                candidates[name] = self._costed(method)
            except QfidError as error:
                candidates[name] = error
        return candidates

    @contextmanager
    def explaining_refusals(self, request: Request) -> Iterator[None]:
        """Add the request's cost, and the ways to shrink it, to a refusal."""
        try:
            yield
        except RefusedError as refusal:
            cost = report.as_text(report.resource_rows(request.forecast.resources))
            remedies = "".join(f"\n  {remedy}" for remedy in self._remedies(request))
            raise RefusedError(
                f"The {request.method.name} plan is refused: {refusal}.\n"
                f"It would take about:\n{cost}\nWhat would help:{remedies}"
            ) from refusal

    def __reduce__(self) -> tuple[Any, ...]:
        return Choice, (self.rho, self.sigma, self.options, self.method)

    def _suitable(self, sites: Sites) -> list[Request]:
        """The requests that may run on these backends, best first."""
        if self.method:
            return [self.default]
        requests = []
        # Calibration data tell what a device can run, and the simulator's speed is then no guide.
        if any(device.two_qubit_errors for device in sites.devices):
            requests += [request for request in self._ranked if request.method.preferred][:1]
        requests.append(self.default)
        requests += [each for each in self._single_copies if self._may_fall_back(each, sites)]
        return list(dict.fromkeys(requests))

    def _may_fall_back(self, request: Request, sites: Sites) -> bool:
        """Whether a method that the plan does not show may run, where that one is refused.

        It must be quick, and it must neither spend the user's money nor dodge their limits.
        """
        if request is self.default or not self._is_quick(request):
            return False
        if not sites.devices:
            return True
        defaults = Settings()
        limited = any(getattr(sites.settings, name) != getattr(defaults, name) for name in _LIMITS)
        shots = request.under_noise().forecast.resources.shots
        return sites.free and not limited and shots <= _QUICK_SHOTS

    def _patience(self, request: Request) -> float:
        """The seconds that the simulator may take, before a quick alternative is preferred."""
        if request.method.single_copies or self.options.at_least is not None:
            return math.inf
        return _QUICK_SECONDS

    def _with_notice(self, request: Request) -> Request:
        """The request, with a notice if its method is not the one that the plan shows."""
        if request is self.default:
            return request
        shown = self.default.method.name
        if request.method.preferred:
            reason = f"the device can run it, though the plan shows the {shown} method"
            notice = f"the {request.method.name} method ran, since {reason}"
        else:
            reason = f"the {shown} plan was refused or too slow"
            notice = f"{reason}, so the {request.method.name} method ran"
        return replace(request, choice_notices=(notice,))

    def _costed(self, method: Method) -> Request:
        """The request for a method. Forecasting its cost raises if the method does not apply."""
        request = Request(rho=self.rho, sigma=self.sigma, method=method, options=self.options)
        _ = request.forecast.resources
        return request

    @cached_property
    def _ranked(self) -> list[Request]:
        """The requests that apply: those of preferred methods first, and then the cheapest."""
        requests = [each for each in self.candidates.values() if isinstance(each, Request)]
        return sorted(requests, key=lambda each: (not each.method.preferred, _cost(each)))

    @property
    def _single_copies(self) -> list[Request]:
        """The requests that rest on no promise, and so suit any states that they take."""
        return [request for request in self._ranked if request.method.single_copies]

    def _is_quick(self, request: Request) -> bool:
        """Whether the simulator would finish it in seconds."""
        if request.method.single_copies:
            return self._seconds(request) <= _QUICK_SECONDS
        if self._plain is not None:
            plain = self._plain.candidates[request.method.name]
            if isinstance(plain, QfidError) or not self._plain._is_quick(plain):
                return False
        designing = _designing_seconds(request)
        if designing > _QUICK_SECONDS:
            return False
        return self._seconds(request) <= designing + _QUICK_SIMULATION_SECONDS

    @cached_property
    def _plain(self) -> "Choice | None":
        """The choice for a plain estimate. A verdict takes as much, if F is near its value."""
        if self.options.at_least is None or not self._single_copies:
            return None
        return Choice(self.rho, self.sigma, replace(self.options, at_least=None), method=None)

    def _forecast_seconds(self, request: Request) -> float:
        """About how long the request takes on qfid's own simulator."""
        designing = _designing_seconds(request)
        if designing > DEFAULT_TIME_LIMIT / 10:
            return math.inf
        if not isinstance(request.forecast, Simulable):
            return designing
        try:
            return designing + Simulator().likely_seconds(request.forecast.hardest_experiment())
        except RefusedError:
            return math.inf

    def _remedies(self, refused: Request) -> list[str]:
        """What would help where a request is refused, each as it is typed."""
        remedies = []
        for request in self._ranked:
            if request.method != refused.method and self._is_quick(request):
                remedies.append(f'method="{request.method.name}", which is simulated in seconds')
                break
        coarser = min(2 * self.options.epsilon, 0.5)
        remedies.append(f"a larger epsilon, such as epsilon={coarser:g}")
        return [*remedies, *refused.forecast.remedies]

    def _failure(self) -> QfidError:
        """The error to raise if no method applies."""
        errors = {name: why for name, why in self.candidates.items() if isinstance(why, QfidError)}
        if any_real(self.rho, self.sigma):
            return next(why for name, why in errors.items() if METHODS[name].single_copies)
        try:
            promises.check(self.rho, self.sigma, self.options)
        except InputError as false_promise:  # it fails every method alike
            return false_promise
        reasons = "".join(f"\n  {name}: {why}" for name, why in errors.items())
        refused = any(isinstance(why, RefusedError) for why in errors.values())
        kind = RefusedError if refused else InputError
        return kind(f"no method can do this:{reasons}")


def _cost(request: Request) -> int:
    resources = request.forecast.resources
    return resources.oracle_calls + resources.copies


def _designing_seconds(request: Request) -> float:
    return _SECONDS_PER_DEGREE * sum(degrees_of(request.forecast).values())
