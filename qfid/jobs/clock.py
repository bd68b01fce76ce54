"""The time that a run on simulated devices has left on this machine."""

import math
import time

from qfid.methods.design import ShortageError

# Shares of the time that is left. Fitting a smaller round takes time too, so it aims lower.
_ALLOWED_SHARE = 0.75
_FITTED_SHARE = 0.45


class Clock:
    """When this process took up the run, by the wall clock and by its own processor time."""

    def __init__(self) -> None:
        self.started = time.monotonic()
        self._processor_started = time.process_time()

    def too_slow(self, seconds: float, *, limit: float) -> ShortageError | None:
        """Why a later round with this forecast time does not fit the limit, and how much would."""
        if not seconds:
            return None
        elapsed = time.monotonic() - self.started
        working = time.process_time() - self._processor_started
        slowdown = max(elapsed / working, 1) if working else 1  # on a machine that is busy
        needed = seconds * slowdown
        left = max(limit - elapsed, 0)
        if needed <= _ALLOWED_SHARE * left:
            return None
        enough = math.ceil(limit + 2 * needed)
        return ShortageError(
            f"simulating the next round may take {needed:,.1f} s, and the time limit of {limit:g} "
            f"s leaves {left:,.1f} s; to wait, pass time_limit={enough} (--time-limit {enough})",
            affordable=_FITTED_SHARE * left / needed,
        )
