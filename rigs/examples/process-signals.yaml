# Platinum thermometers and 4 to 20 mA on a GPIB scanner, and a gauge on Modbus.
# It needs: pip install "boiloff[modbus,visa]". Every number is an example, the registers too.
name: process-signals
cryogen: nitrogen
geometry: {shape: sphere, inner_diameter: 300 mm, outer_diameter: 400 mm}
instruments:
  scanner: {driver: keysight-34970a, port: 'GPIB0::9::INSTR'}
  transmitter:
    driver: modbus
    port: COM3                       # for Modbus TCP: socket://HOST:502, and framing: tcp
    baudrate: 19200
    parity: even
    address: 1
    registers:                       # take these from the instrument's manual
      pressure: {at: 0, table: input, type: float32, order: ABCD}
      room: {at: 2, table: input, type: uint16, scale: 0.1, missing: [65535]}
      fault: {at: 3, table: input, type: uint16, mask: 0x0003}
    require: {fault: 0}
channels:
  flow:
    role: flow
    source: scanner.121              # 21 and 22 are a 34901A's current channels
    unit: slm
    span: [0 slm, 50 slm]            # at 4 mA and at 20 mA
    reference: 0 degC
    uncertainty: 1 %
  wall: {role: warm, source: scanner.101, rtd: Pt100, wires: 4, unit: degC, uncertainty: 0.2 K}
  vessel:
    role: cold
    source: scanner.102
    rtd: Pt100
    wires: 2
    leads: 0.42 ohm                  # both together
    unit: K
    uncertainty: 0.5 K
  neck: {role: monitor, source: scanner.103, unit: ohm, wires: 4}
  gap: {role: vacuum, source: transmitter.pressure, unit: mbar, floor: 5e-5 mbar, uncertainty: 15 %}
  room: {role: barometer, source: transmitter.room, unit: hPa, uncertainty: 1 hPa}
