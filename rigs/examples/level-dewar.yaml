# A dewar with a level meter, read wholly by the `ascii` driver. Every number is an example.
# None of these instruments has been tried: compare `boiloff check --probe` with their displays.
name: level-dewar
cryogen: nitrogen
geometry: {shape: sphere, inner_diameter: 380 mm, outer_diameter: 480 mm}
instruments:
  # American Magnetics 185 or 186.
  # Source: its manual, rev. 3, section 5.1. The 135 and 136 have the same two commands.
  # Its remote unit is not the panel's: send it PERCENT and SAVE once, from a terminal.
  # Unconfirmed: the number of decimals, and the requests' terminator.
  ami:
    driver: ascii
    port: COM3
    requests: {level: 'LEVEL\r\n', unit: 'UNIT\r\n'}
    require: {unit: '%'}
    missing: '-\d'                   # its error codes

  # Cryomagnetics LM-500 or LM-510.
  # Source: pylablib 1.4.5 (devices/Cryomagnetics) and KAME (modules/levelmeter).
  # MEAS? gives the last measurement, so a helium channel must be set to sample by itself.
  # Unconfirmed: how it writes per cent. Only a reply in cm was seen.
  cryomagnetics:
    driver: ascii
    port: COM4
    echo: true
    requests: {channel_1: 'MEAS? 1\n', channel_2: 'MEAS? 2\n'}
    pattern: '(?P<value>[-+\d.]+) *(?P<unit>[a-z%]+)'
    require: {unit: '%'}
    example: '27.1 %'

  # Cryo-con 24C and its sisters. On a network, the port is socket://HOST:5000.
  # Source: the 24C's Remote Programming Guide (Input Commands), and the package cryocon 3.1.12.
  # Unconfirmed: the factory baud rate.
  cryocon:
    driver: ascii
    port: COM5
    identify: '*IDN?\n'
    requests:
      A: 'INPUT? A\n'
      B: 'INPUT? B\n'
      unit_A: 'INPUT A:UNITS?\n'
      unit_B: 'INPUT B:UNITS?\n'
    require: {unit_A: K, unit_B: K}
    missing: '\.{7}|-{7}|N/A'        # beyond its curve; a sensor fault; not applicable

  # MKS 937B. One EPICS protocol file serves it and the 946, which is otherwise unconfirmed.
  # Source: the 937B's Operation Manual, section 9.1, and PyMeasure 0.16 (mks937b).
  # The words for no reading are from an EPICS driver. Unconfirmed: TORR may come as Torr.
  mks:
    driver: ascii
    port: COM6
    address: '253'
    terminator: ';FF'
    requests:
      A1: '@{address}PR1?;FF'
      B1: '@{address}PR3?;FF'
      unit: '@{address}U?;FF'
    pattern: '@{address}ACK(?P<value>.+)'
    require: {unit: TORR}
    missing: 'LO<E-\d+|>.+|ATM|WAIT|MISCONN|NO_?GAUGE|(RP_|CTRL_|PROT_)?OFF'
    example: '@{address}ACK7.602E+2'
channels:
  level: {role: level, source: ami.level, unit: '%', capacity: 28 L, uncertainty: 0.5 %}
  supply: {role: monitor, source: cryomagnetics.channel_1, unit: '%'}
  wall: {role: warm, source: cryocon.A, unit: K, uncertainty: 0.3 K}
  vessel: {role: cold, source: cryocon.B, unit: K, uncertainty: 0.2 K}
  gap: {role: vacuum, source: mks.A1, unit: torr, uncertainty: 10 %}
  foreline: {role: monitor, source: mks.B1, unit: torr}
