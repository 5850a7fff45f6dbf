# A sphere on a scale, with two gauges on one RS-485 port. Every number is an example.
# None of these instruments has been tried: compare `boiloff check --probe` with their displays.
name: shared-port
cryogen: nitrogen
geometry: {shape: sphere, inner_diameter: 350 mm, outer_diameter: 450 mm}
instruments:
  # A scale that speaks MT-SICS, such as Mettler Toledo's.
  # Source: labmcp-mettler-toledo 0.1.3, which cites the reference manual 11780711.
  scale:
    driver: ascii
    port: COM3
    request: 'SI\r\n'
    identify: 'I2\r\n'
    pattern: 'S [SD] +(?P<mass>\S+) (?P<unit>\S+)'
    require: {unit: g}
    missing: 'S [I+-]'               # busy; overload; underload
    example: 'S S   27000.00 g'

  # Granville-Phillips 275 Mini-Convectron with RS-485, at the addresses 01 and 02.
  # Source: its manual 275545, section 3.3, for the line, the address and the reply's form.
  # RD, and that it is in Torr, are from programs for the gauges that copy its protocol.
  # Unconfirmed: what it sends below its range, or with a broken sensor. Hence the `floor`.
  gauge:
    driver: ascii
    port: COM4
    baudrate: 19200
    address: '01'
    request: '#{address}RD\r'
    pattern: '\*{address}[ _](?P<pressure>\d\.\d\dE[+-]\d\d)'
    example: '*{address} 7.60E+02'
  pump:
    driver: ascii
    port: COM4
    baudrate: 19200
    address: '02'
    request: '#{address}RD\r'
    pattern: '\*{address}[ _](?P<pressure>\d\.\d\dE[+-]\d\d)'
    example: '*{address} 7.60E+02'

  # ISVT GMC1100, a readout for eight flow controllers.
  # Source: its manual, page 47. Unconfirmed: the line settings.
  readout:
    driver: ascii
    port: COM5
    requests: {flow_1: 'RR1\r', unit_1: 'RU1\r'}
    require: {unit_1: SCCM}
channels:
  mass: {role: mass, source: scale.mass, unit: g, uncertainty: 0.1 %}
  wall: {role: warm, value: 293.15 K +- 1 K}
  gap: {role: vacuum, source: gauge.pressure, unit: torr, floor: 1e-4 torr, uncertainty: 10 %}
  foreline: {role: monitor, source: pump.pressure, unit: torr}
  purge: {role: monitor, source: readout.flow_1, unit: sccm}
