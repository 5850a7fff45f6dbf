# The demo's simulated dewar, as its old logs record it.
name: bench-dewar
cryogen: nitrogen
geometry:
  shape: enclosed-cylinder
  inner_diameter: 200 mm +- 0.2 mm
  inner_height: 400 mm +- 0.3 mm
  outer_diameter: 300 mm +- 0.3 mm
  outer_height: 500 mm +- 0.3 mm
  method: fem
parasitic_heat: 0.12 W +- 20 %
liquid_mass: 8 kg +- 15 %
channels:                            # the logger was replaced, so each column has two names
  flow:
    role: flow
    column: [Boiloff, MFM]
    unit: sccm
    reference: 25 degC
    uncertainty: [0.5 %, 2 sccm]
  wall_top: {role: warm, column: [TC1, Wall top], unit: degC, uncertainty: 0.6 K}
  wall_side: {role: warm, column: [TC2, Wall side], unit: degC, uncertainty: 0.6 K}
  vessel: {role: cold, column: [TC3, Vessel], unit: degC, uncertainty: 1 K}
  gap: {role: vacuum, column: [Vacuum, CVP], unit: torr, uncertainty: 15 %}
  vent: {role: barometer, column: [Baro, Vent], unit: psia, uncertainty: 0.3 %}
