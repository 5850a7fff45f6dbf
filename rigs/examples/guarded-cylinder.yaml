# A guarded cylinder for blankets. Every number is an example.
name: guarded-cylinder
cryogen: nitrogen
geometry:
  shape: guarded-cylinder
  inner_diameter: 167 mm +- 0.2 mm
  outer_diameter: 218 mm +- 0.5 mm
  length: 580 mm +- 1 mm
instruments:
  meter: {driver: bronkhorst, port: COM3}
  thermometer: {driver: lakeshore, port: COM4}
  gauge: {driver: mks-9xx, port: COM5}
channels:
  flow: {role: flow, source: meter.mass_flow, unit: ln/min, reference: 0 degC, uncertainty: 0.6 %}
  shroud: {role: warm, source: thermometer.A, unit: K, uncertainty: 0.3 K}
  cold_mass: {role: cold, source: thermometer.B, unit: K, uncertainty: 0.15 K}
  gap: {role: vacuum, source: gauge.pressure, unit: mbar, uncertainty: 10 %}
  room: {role: barometer, value: 1008 hPa}   # a constant, for what is not logged
