# A guarded cylinder with two flowmeters, three gauges, and three thermometers in the insulation.
# Every number is an example: put in your own.
name: ranged-cylinder
cryogen: nitrogen
geometry:
  shape: guarded-cylinder
  inner_diameter: 167 mm +- 0.2 mm
  outer_diameter: 218 mm +- 0.5 mm
  length: 580 mm +- 1 mm
full_mass: 8 kg +- 3 %
instruments:                         # on Windows a port is COM3, COM4 and so on
  small: {driver: alicat, port: /dev/ttyUSB0}
  large: {driver: alicat, port: /dev/ttyUSB1}
  scanner: {driver: keysight-34970a, port: /dev/ttyUSB2}
  gauges: {driver: pfeiffer-tpg, port: /dev/ttyUSB3}
channels:
  # Outside its `range` an instrument's readings are not used, whatever they are.
  small: {role: flow, source: small.mass_flow, unit: sccm, reference: 25 degC, range: [30 sccm, 3 slm], uncertainty: [0.5 %, 2 sccm]}
  large: {role: flow, source: large.mass_flow, unit: slm, reference: 25 degC, range: [1 slm, 50 slm], uncertainty: [0.8 %, 0.03 slm]}
  ion: {role: vacuum, source: gauges.1, unit: torr, range: [1e-8 torr, 2e-3 torr], gas_factor: {helium: 5.9}, uncertainty: 15 %}
  low: {role: vacuum, source: gauges.2, unit: torr, range: [5e-4 torr, 1 torr], uncertainty: [0.3 %, 2e-5 torr]}
  high: {role: vacuum, source: gauges.3, unit: torr, range: [0.3 torr, 1000 torr], uncertainty: [0.3 %, 0.02 torr]}
  shroud: {role: warm, source: scanner.101, thermocouple: T, unit: degC, uncertainty: 0.5 K}
  # A `position` is the distance from the cold wall.
  inner: {role: interior, source: scanner.102, thermocouple: T, unit: degC, position: 4 mm +- 0.2 mm, uncertainty: 0.7 K}
  middle: {role: interior, source: scanner.103, thermocouple: T, unit: degC, position: 10 mm +- 0.2 mm, uncertainty: 0.6 K}
  outer: {role: interior, source: scanner.104, thermocouple: T, unit: degC, position: 17 mm +- 0.2 mm, uncertainty: 0.5 K}
  room: {role: barometer, source: large.pressure, unit: psia, uncertainty: 0.3 %}
