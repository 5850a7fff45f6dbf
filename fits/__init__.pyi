# The public names. Each is imported when it is first used.
from .correlation.fit import fit_correlation
from .correlation.law import Correlation
from .correlation.result import CorrelationFit
from .errors import ModelError
from .models.gas_filled import GasFilled
from .models.insulation import Gap, Insulation
from .models.measured import Measured
from .models.mli import Multilayer
from .models.powder import Powder
from .models.tabulated import Tabulated
from .models.vacuum import Vacuum
from .prediction import Prediction, predict
from .sample import Sample
from .specimen.estimates import SpecimenFit
from .specimen.fit import fit_specimen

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
