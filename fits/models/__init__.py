"""What each kind of insulation conducts: pure functions, and an `Insulation` that binds them."""

# Each `material` of a specimen file, and its model as module:class.
MATERIALS = {
    "perlite": "fits.models.powder:Powder",
    "glass-microspheres": "fits.models.powder:Powder",
    "eps-beads": "fits.models.powder:Powder",
    "powder": "fits.models.powder:Powder",
    "vacuum": "fits.models.vacuum:Vacuum",
    "mli": "fits.models.mli:Multilayer",
    "gas-filled": "fits.models.gas_filled:GasFilled",
    "tabulated": "fits.models.tabulated:Tabulated",
    "measured": "fits.models.measured:Measured",
}
