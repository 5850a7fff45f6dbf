"""The papers that reports cite."""

JIN2014, WANG2024 = "Jin et al. (2014)", "Wang et al. (2024)"

_REFERENCES = {
    "Jin et al.": (
        f"{JIN2014}: L. Jin, J. Park, C. Lee and S. Jeong, “Prediction of the effective thermal "
        "conductivity of powder insulation”, 25th International Cryogenic Engineering Conference "
        "and International Cryogenic Materials Conference (2014), Physics Procedia 67 (2015) "
        "970–975."
    ),
    "Wang et al.": f"{WANG2024}: doi:10.1016/j.applthermaleng.2024.123675.",
}


def cited_in(text: str) -> list[str]:
    """The full reference of each paper that a text names."""
    return [reference for name, reference in _REFERENCES.items() if name in text]
