# A sphere on a scale, with raw thermocouple and gauge voltages. Every number is an example.
name: weighed-sphere
cryogen: nitrogen
geometry:
  shape: sphere
  inner_diameter: 350 mm +- 0.5 mm
  outer_diameter: 450 mm +- 0.5 mm
parasitic_heat: 0.2 W +- 20 %
liquid_mass: 15 kg +- 15 %
instruments:
  scale:                             # answers a request
    driver: ascii
    port: /dev/ttyUSB0
    request: 'SI\r\n'
    pattern: 'S [SD] +(?P<mass>\S+) (?P<unit>\w+)'
    require: {unit: g}
    example: 'S S   27000.00 g'
  board:                             # a microcontroller that streams
    driver: ascii
    port: /dev/ttyACM0
    baudrate: 115200
    columns: [millis, junction, hPa, fault]
    require: {fault: 0}
  scanner: {driver: keithley-2700, port: /dev/ttyUSB1}
channels:
  mass: {role: mass, source: scale.mass, unit: g, uncertainty: 0.1 %}
  junction: {role: monitor, source: board.junction, unit: degC}
  room: {role: barometer, source: board.hPa, unit: hPa, uncertainty: 1 hPa}
  wall: {role: warm, source: scanner.101, thermocouple: K, unit: degC, uncertainty: 1 K}
  vessel:
    role: cold
    source: scanner.102
    thermocouple: T
    unit: mV
    cold_junction: junction
    uncertainty: 1 K
  gap:
    role: vacuum
    source: scanner.103
    unit: V
    log_linear: {slope: 1.667, intercept: -11.33, unit: mbar}
    uncertainty: 20 %
