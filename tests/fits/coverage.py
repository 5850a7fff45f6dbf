"""How often the 95 % intervals hold the truth: `python -m tests.fits.coverage` prints the table."""

from dataclasses import replace

import numpy as np

from fits import Sample, fit_correlation, fit_specimen
from tests.fits.made import PRESSURES, other_alpha, perlite, points

DENSITIES = np.linspace(45, 155, 7)


def _shared(rng):
    table = points(perlite(), rng, noise=0.005, stated=None)
    k_eff = table["k_eff"] * np.exp(0.03 * rng.normal())
    return table.assign(k_eff=k_eff, u_k_eff_own=0.005 * k_eff, u_shared_flow=0.03 * k_eff)


ALPHA_CASES = {
    "12 points, 2 % stated": lambda rng: points(perlite(), rng),
    "12 points, none stated": lambda rng: points(perlite(), rng, stated=None),
    "3 points, none stated": lambda rng: points(
        perlite(), rng, stated=None, pressures=PRESSURES[[0, 2, 6]]
    ),
    "0.5 % own and 3 % shared": _shared,
    "3 % noise stated as 0.5 %": lambda rng: points(perlite(), rng, noise=0.03, stated=0.005),
    "pore size wrong by 20 %": lambda rng: points(
        perlite(pore_size=400e-6), rng, noise=0.01, stated=0.01
    ),
}


def alpha_coverage(case, trials):
    rng, model = np.random.default_rng(1), perlite()
    intervals = [fit_specimen(model, ALPHA_CASES[case](rng)).alpha.interval for _ in range(trials)]
    return np.mean([low < model.alpha < high for low, high in intervals])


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
    for name in ALPHA_CASES:
        print(f"α, {name}: {alpha_coverage(name, 1000):.1%}")
    for between in (0.0, 0.05, 0.3):
        held = correlation_coverage(between, 1000)
        print(f"scatter {between}: curve {held[0]:.1%}, new specimen {held[1]:.1%}")
