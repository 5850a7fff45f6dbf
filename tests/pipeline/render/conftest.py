import pandas as pd
import pytest

import fits
import rigs

PERLITE = {"material": "perlite", "bulk_density": "61 kg/m3", "particle_size": "517 um"}


@pytest.fixture
def fitted():
    """Makes the fit of a perlite whose points follow this α, in each of these runs."""

    def fit(name="a", alpha=0.014, runs=("run.csv",), pressure=(0.01, 1.0, 100.0, 1e4), **columns):
        true = rigs.load_specimen(PERLITE | {"alpha": alpha})
        tables = []
        for number, run in enumerate(runs):
            at = [p * (1 + number / 10) for p in pressure]
            k = true.conductivity(at, 293, 77)
            row = {"source": run, "pressure": at, "warm": 293.0, "cold": 77.0, "k_eff": k}
            row |= {"u_k_eff_own": 0.003 * k, "u_shared_flow": 0.004 * k, "u_k_eff": 0.005 * k}
            tables.append(pd.DataFrame(row | columns))
        specimen = rigs.load_specimen(PERLITE | {"name": name, "provenance": "simulated"})
        return fits.fit_specimen(specimen, pd.concat(tables))

    return fit
