# A rig like that of Jin et al. (2014): a nitrogen vessel in a vacuum chamber, with a thermocouple
# on its supply line. The paper gives no dimensions, so every one here is ASSUMED.
name: paper-dewar
notes: Like the rig of Jin et al. (2014). Its dimensions are assumed.
cryogen: nitrogen
geometry:
  shape: enclosed-cylinder
  inner_diameter: 200 mm +- 0.2 mm
  inner_height: 400 mm +- 0.5 mm     # overall, from crown to crown
  inner_ends: torispherical
  outer_diameter: 300 mm +- 0.3 mm
  outer_height: 520 mm +- 0.5 mm
  outer_ends: {top: flat, bottom: torispherical}
  method: fem
heat_paths:
  supply line: {material: stainless-304, diameter: 12.7 mm, wall: 0.5 mm +- 3 %, length: 150 mm, vent: true}
  struts: {material: g10, area: 12 mm2, length: 60 mm, count: 3}
full_mass: 8.5 kg +- 3 %
instruments:                         # on Windows a port is COM3, COM4 and so on
  meter: {driver: alicat, port: /dev/ttyUSB0}
  scanner: {driver: keysight-34970a, port: /dev/ttyUSB1}
  gauge: {driver: pfeiffer-tpg, port: /dev/ttyUSB2}
channels:
  flow: {role: flow, source: meter.mass_flow, unit: sccm, reference: 25 degC, uncertainty: [0.5 %, 2 sccm]}
  chamber: {role: warm, source: scanner.101, thermocouple: T, unit: degC, uncertainty: 0.6 K}
  vessel: {role: cold, source: scanner.102, thermocouple: T, unit: degC, uncertainty: 1 K}
  line: {role: neck, source: scanner.103, thermocouple: T, unit: degC, position: 75 mm +- 1 mm, uncertainty: 1 K}
  gap: {role: vacuum, source: gauge.1, unit: torr, uncertainty: 15 %}
  vent: {role: barometer, source: meter.pressure, unit: psia, uncertainty: 0.3 %}
