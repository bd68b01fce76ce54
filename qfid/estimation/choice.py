"""Which method `method="auto"` takes, and why."""

import math
from dataclasses import replace
from functools import cache, cached_property

from qfid import methods
from qfid.backends.simulator import DEFAULT_TIME_LIMIT, Simulator
from qfid.errors import InputError, QfidError, RefusedError
from qfid.methods.design import Design
from qfid.methods.options import Options
from qfid.states import State

PROMPT_SECONDS = 12.0

_SIMULATING_SECONDS = 5.0  # less, since this forecast can be three times too low
_SECONDS_PER_DEGREE = 0.003  # to design a polynomial and find its phases


class Choice:
    """Methods are ranked by the oracle calls and copies that they take, among the prompt ones.

    Attributes:
        sketches: For each method, a design that can be costed, or why it has none.
    """

    def __init__(self, rho: State, sigma: State, options: Options) -> None:
        self.sketches: dict[str, Design | QfidError] = {}
        for name in methods.METHODS:
            try:
                self.sketches[name] = methods.design(name, rho, sigma, options, forecast=True)
            except QfidError as error:
                self.sketches[name] = error
        self._designs = {k: v for k, v in self.sketches.items() if not isinstance(v, QfidError)}
        self._request = rho, sigma, options
        self.seconds = cache(self._seconds)

    @cached_property
    def best(self) -> str:
        if not self._designs:
            raise self._failure()
        if len(self._designs) == 1:
            return next(iter(self._designs))
        if not self._all_round and (first := [e for e in methods.FIRST if e in self._designs]):
            return min(first, key=self._cost)  # no other is quicker, and costing one takes time
        prompt = next(filter(self.is_prompt, self._ranked), None)
        return prompt or min([self._ranked[0], *self._all_round], key=self.seconds)

    @cached_property
    def fallback(self) -> str | None:
        """A prompt method that rests on no promise, and so suits any states that it takes."""
        return next((e for e in self._all_round if e != self.best and self.is_prompt(e)), None)

    @property
    def reason(self) -> str:
        passed = self._ranked[: self._ranked.index(self.best)]
        if len(self._ranked) == 1:
            return "no other method applies"
        if not self.is_prompt(self.best):
            return "no method is quick to simulate here"
        if passed:
            return f"it is simulated in seconds, unlike {' or '.join(passed)}"
        if min(self._ranked, key=self._cost) != self.best:
            return "it is simulated in seconds, and needs only one kind of circuit"
        return "it takes the fewest oracle calls and copies"

    def instead_of(self, refused: str) -> str | None:
        """The best other method that the simulator would finish in seconds."""
        return next((e for e in self._ranked if e != refused and self.is_prompt(e)), None)

    def is_prompt(self, name: str) -> bool:
        if name in methods.ALL_ROUND:
            return self.seconds(name) <= PROMPT_SECONDS
        if self._plain and not (name in self._plain._designs and self._plain.is_prompt(name)):
            return False
        solving = self._solving_seconds(name)
        return solving <= PROMPT_SECONDS and self.seconds(name) <= solving + _SIMULATING_SECONDS

    @cached_property
    def _plain(self) -> "Choice | None":
        """A verdict can take as much as a plain estimate, if F is near the value in question."""
        rho, sigma, options = self._request
        needed = options.at_least is not None and self._all_round
        return Choice(rho, sigma, replace(options, at_least=None)) if needed else None

    @cached_property
    def _ranked(self) -> list[str]:
        """Programs count on the single circuit of the methods that come first."""
        return sorted(self._designs, key=lambda name: (name not in methods.FIRST, self._cost(name)))

    @property
    def _all_round(self) -> list[str]:
        return [name for name in methods.ALL_ROUND if name in self._designs]

    def _cost(self, name: str) -> int:
        cost = self._designs[name].resources
        return cost.oracle_calls + cost.copies

    def _solving_seconds(self, name: str) -> float:
        degrees = (each.degree for each in self._designs[name].polynomials.values())
        return _SECONDS_PER_DEGREE * sum(degrees)

    def _seconds(self, name: str) -> float:
        """Roughly, on the default backend."""
        if (solving := self._solving_seconds(name)) > DEFAULT_TIME_LIMIT / 10:
            return math.inf
        try:
            return solving + Simulator().likely_seconds(self._designs[name].outline())
        except RefusedError:
            return math.inf

    def _failure(self) -> QfidError:
        errors = {name: e for name, e in self.sketches.items() if isinstance(e, QfidError)}
        # A false promise fails every method that gets as far as reading it, in the same words.
        messages = list(map(str, errors.values()))
        if (shared := max(messages, key=messages.count)) == methods.MEASUREMENT_ONLY:
            return next(error for error in errors.values() if str(error) != shared)
        if messages.count(shared) > len(messages) / 2:
            return next(error for error in errors.values() if str(error) == shared)
        refused = any(isinstance(error, RefusedError) for error in errors.values())
        reasons = "".join(f"\n  {name}: {error}" for name, error in errors.items())
        return (RefusedError if refused else InputError)(f"no method can do this:{reasons}")
