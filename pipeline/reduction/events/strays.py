"""What strays from the course of a flow, and the tail that follows it."""

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.robust import robust_sigma, rolling_median, runs
from pipeline.reduction.signals.conductance import noise_scale

# A flow is disturbed beyond both of these: noise never gets so far, and less does no harm.
_OUTLIER_SIGMAS, _SMALLEST_OUTLIER = 5.0, 0.01
_SMALLEST_TAIL = 0.0005  # relative; a refill's tail ends here if the noise is smaller still
_COMING_BACK = 0.3  # of its peak: a disturbance that has fallen below this is on its way back
_DIGIT_PERCENTILE = 70  # of the misfits: above the zeros of a meter that repeats one value


def flow_strays(values: FloatArray, fitted: FloatArray) -> tuple[BoolArray, int]:
    """Bins that lie far from the step's course, each with the tail that follows it.

    Also how many bins at the end lie far off and show no sign of coming back.
    """
    misfit = (values - fitted) / noise_scale(fitted)
    sigma = max(robust_sigma(misfit), float(np.percentile(np.abs(misfit), _DIGIT_PERCENTILE)))
    outlying = np.abs(misfit) > max(_OUTLIER_SIGMAS * sigma, _SMALLEST_OUTLIER)
    smooth = rolling_median(misfit, 3)
    masked, outlying_end = np.zeros(len(values), bool), 0
    for start, stop in runs(outlying):
        if stop == len(values) and abs(smooth[-1]) > _COMING_BACK * np.abs(smooth[start:]).max():
            outlying_end = stop - start
        if stop - start > 1:
            side, quiet = np.sign(misfit[stop - 1]), max(sigma / 2, _SMALLEST_TAIL)
            back = np.flatnonzero(smooth[stop:] * side < quiet)
            stop = stop + int(back[0]) if back.size else len(values)
            stop += (stop - start) // 2  # what is left of the tail is lost in the noise
            start -= 1
        masked[max(start, 0) : stop] = True
    return masked, outlying_end


def follows(ratio: FloatArray, window: int) -> BoolArray:
    """The bins whose ratio to a model is no stray. A lasting misfit stays, to be seen."""
    known = np.isfinite(ratio)
    known[known] = ~flow_strays(ratio[known], rolling_median(ratio[known], 4 * window))[0]
    return known
