"""What insulation does: models, materials, reference data and the fits. Everything is in SI."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fits.correlation import Correlation
    from fits.correlation_fit import CorrelationFit, fit_correlation
    from fits.errors import ModelError
    from fits.estimates import SpecimenFit
    from fits.models.gas_filled import GasFilled
    from fits.models.insulation import Gap, Insulation
    from fits.models.measured import Measured
    from fits.models.mli import Multilayer
    from fits.models.powder import Powder
    from fits.models.tabulated import Tabulated
    from fits.models.vacuum import Vacuum
    from fits.prediction import Prediction, predict
    from fits.sample import Sample
    from fits.specimen_fit import fit_specimen

__all__ = [
    "Correlation",
    "CorrelationFit",
    "Gap",
    "GasFilled",
    "Insulation",
    "Measured",
    "ModelError",
    "Multilayer",
    "Powder",
    "Prediction",
    "Sample",
    "SpecimenFit",
    "Tabulated",
    "Vacuum",
    "fit_correlation",
    "fit_specimen",
    "predict",
]

# Every command imports this package, and lmfit alone takes over a second, so names load on use.
_MODULES = {
    "Correlation": "correlation",
    "CorrelationFit": "correlation_fit",
    "Gap": "models.insulation",
    "GasFilled": "models.gas_filled",
    "Insulation": "models.insulation",
    "Measured": "models.measured",
    "ModelError": "errors",
    "Multilayer": "models.mli",
    "Powder": "models.powder",
    "Prediction": "prediction",
    "Sample": "sample",
    "SpecimenFit": "estimates",
    "Tabulated": "models.tabulated",
    "Vacuum": "models.vacuum",
    "fit_correlation": "correlation_fit",
    "fit_specimen": "specimen_fit",
    "predict": "prediction",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'fits' has no attribute '{name}'")
    return getattr(importlib.import_module(f"fits.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
