"""One specimen's fit and a refit of twelve, in process, beside lmfit alone on the same model."""

from dataclasses import replace

import lmfit
import numpy as np
import pandas as pd

from benchmarks.measuring import Figure, best_times
from fits import Powder, Sample, fit_correlation, fit_specimen

SHARED_TERMS = ("flow", "warm", "cold", "parasitic_heat", "dimensions", "shape_model")


def _simulated(density: float, rng: np.random.Generator) -> tuple[Sample, pd.DataFrame]:
    model = Powder.of("perlite", bulk_density=density, pore_size=300e-6)
    pressure = np.geomspace(1e-2, 9e4, 12)
    k_eff = model.conductivity(pressure) * np.exp(0.02 * rng.normal(size=12))
    columns = {"pressure": pressure, "k_eff": k_eff, "u_k_eff_own": 0.02 * k_eff}
    columns |= {f"u_shared_{term}": 0.005 * k_eff for term in SHARED_TERMS}
    return Sample(f"{density:g}", model, "perlite", "simulated", 293, 77), pd.DataFrame(columns)


def _bare_fit(sample: Sample, points: pd.DataFrame) -> object:
    pressure, k_eff = points["pressure"].to_numpy(), points["k_eff"].to_numpy()

    def residuals(trial: lmfit.Parameters) -> object:
        model = replace(sample.model, alpha=trial["alpha"].value)
        return np.log(k_eff / model.conductivity(pressure))

    return lmfit.minimize(
        residuals, lmfit.create_params(alpha={"value": 0.01, "min": 0, "max": 10})
    )


def measure() -> list[Figure]:
    rng = np.random.default_rng(0)
    specimens = [_simulated(density, rng) for density in np.linspace(45, 155, 12)]
    bare, one, twelve = best_times(
        lambda: _bare_fit(*specimens[0]),
        lambda: fit_specimen(*specimens[0]),
        lambda: fit_correlation([fit_specimen(*specimen) for specimen in specimens]),
    )
    baseline = f"{bare * 1e3:.1f} ms, one bare lmfit fit"
    return [
        Figure(
            "fit of 12 points, with 6 shared terms and the interval",
            f"{one * 1e3:.0f} ms ({one / bare:.0f}×)",
            baseline,
            "under 50 ms",
            one < 0.05,
        ),
        Figure(
            "12 such fits, the refit and leave-one-out",
            f"{twelve:.2f} s ({twelve / bare:.0f}×)",
            baseline,
            "under 1 s",
            twelve < 1,
        ),
    ]
