"""How often the 95 % intervals hold the truth, and how often a fit is said to misfit.

`python -m tests.fits.coverage` prints the tables of docs/fitting.md.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from fits import Sample, fit_correlation, fit_specimen
from fits.specimen.wording import OfFit
from tests.fits.made import PRESSURES, other_alpha, perlite, points
from tests.fits.miscalibrated import METER_AND_GAUGE, WHOLE_RIG, drawn, run
from tests.messages import says

DENSITIES = np.linspace(45, 155, 7)


SIX = np.array([0.01, 1.0, 10.0, 100.0, 1e3, 9e4])  # Pa


def _on_rig(declared, pore_size=500e-6, **settings):
    truth = perlite(pore_size=pore_size)
    return lambda rng: run(truth, declared, drawn(declared, rng), rng, **settings)


def _two_rigs(*, named):
    def table(rng):
        runs = [_on_rig(METER_AND_GAUGE, pressures=SIX, source=name)(rng) for name in "ab"]
        both = pd.concat(runs)
        return both.assign(calibration=both["source"]) if named else both

    return table


RIGHT_MODEL = {
    "meter and gauge": _on_rig(METER_AND_GAUGE),
    "meter and gauge, 3 points": _on_rig(METER_AND_GAUGE, pressures=SIX[::2]),
    "whole rig, 6 points": _on_rig(WHOLE_RIG, pressures=SIX),
    "a meter of 3 %, and 0.5 % noise": _on_rig({"flow": 0.03}, noise=0.005),
    "two rigs": _two_rigs(named=True),
    "two rigs, with no column calibration": _two_rigs(named=False),
}
WRONG_MODEL = {
    "meter and gauge; pores a third of the stated size": _on_rig(METER_AND_GAUGE, 500e-6 / 3),
    "whole rig, 6 points; pores three times the size": _on_rig(WHOLE_RIG, 1500e-6, pressures=SIX),
    "meter and gauge; gas part wrong by 2 %": _on_rig(METER_AND_GAUGE, gas=1.02),
    "whole rig, 6 points; gas part wrong by 25 %": _on_rig(WHOLE_RIG, pressures=SIX, gas=1.25),
}
UNCALIBRATED = {
    "12 points, 2 % stated": lambda rng: points(perlite(), rng),
    "12 points, none stated": lambda rng: points(perlite(), rng, stated=None),
    "3 points, none stated": lambda rng: points(
        perlite(), rng, stated=None, pressures=PRESSURES[[0, 2, 6]]
    ),
    "3 % noise stated as 0.5 %": lambda rng: points(perlite(), rng, noise=0.03, stated=0.005),
    "pore size wrong by 20 %": lambda rng: points(
        perlite(pore_size=400e-6), rng, noise=0.01, stated=0.01
    ),
}


def alpha_rates(case, trials):
    """The shares of the fits whose interval holds α, and of those that are said to misfit."""
    rng, model, held, misfit = np.random.default_rng(1), perlite(), [], []
    for _ in range(trials):
        fit = fit_specimen(model, (RIGHT_MODEL | WRONG_MODEL | UNCALIBRATED)[case](rng))
        low, high = fit.alpha.interval or (np.nan, np.nan)
        held.append(low < model.alpha < high)
        misfit.append(says(fit, OfFit.MISFIT))
    return np.mean(held), np.mean(misfit)


def correlation_coverage(scatter, trials):
    """Of the curve and of a new specimen, from seven specimens whose α is known to 2 %."""
    rng, curve, new = np.random.default_rng(2), [], []
    for _ in range(trials):
        specimens = []
        for density in DENSITIES:
            alpha = other_alpha(density) * np.exp(np.hypot(scatter, 0.02) * rng.normal())
            model = perlite(density, alpha)
            shifted = {"alpha": replace(model, alpha=alpha * 1.02)}
            specimens.append(Sample(f"{density:g}", model, "perlite", "simulated", shifted=shifted))
        correlation = fit_correlation(specimens, reference=()).correlation
        truth = other_alpha(DENSITIES)
        low, high = correlation.band(DENSITIES)
        curve.append((low < truth) & (truth < high))
        low, high = correlation.band(DENSITIES, prediction=True)
        unseen = truth * np.exp(scatter * rng.normal(size=len(truth)))
        new.append((low < unseen) & (unseen < high))
    return np.mean(curve), np.mean(new)


if __name__ == "__main__":
    number = int(sys.argv[1]) if sys.argv[1:] else 300
    for name in RIGHT_MODEL | WRONG_MODEL | UNCALIBRATED:
        print("| {} | {:.1%} | {:.1%} |".format(name, *alpha_rates(name, number)), flush=True)
    for between in (0.0, 0.05, 0.3):
        print("| {} | {:.1%} | {:.1%} |".format(between, *correlation_coverage(between, number)))
