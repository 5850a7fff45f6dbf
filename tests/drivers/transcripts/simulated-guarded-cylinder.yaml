# boiloff transcript. Replay it with: boiloff check --replay FILE
format_version: 1
software: boiloff 1.0.0
simulated: true
rig:
  name: guarded-cylinder
  cryogen: nitrogen
  instruments:
    meter: {driver: bronkhorst, port: 'socket://127.0.0.1:37845', simulated: 'true'}
    thermometer: {driver: lakeshore, port: 'socket://127.0.0.1:34497', simulated: 'true'}
    gauge: {driver: mks-9xx, port: 'socket://127.0.0.1:43553', simulated: 'true'}
  channels:
    flow: {role: flow, source: meter.mass_flow, unit: ln/min, reference: 0 degC, uncertainty: 0.6 %}
    shroud: {role: warm, source: thermometer.A, unit: K, uncertainty: 0.3 K}
    cold_mass: {role: cold, source: thermometer.B, unit: K, uncertainty: 0.15 K}
    gap: {role: vacuum, source: gauge.pressure, unit: mbar, uncertainty: 10 %}
    room: {role: barometer, value: 1008 hPa}
conversations:
  meter:
    failure: null
    readings: {flow: 11.14413}
    events:
    - {after: 0.0139, sent: ':0780047161716200\r\n'}
    - {after: 0.0017, received: ':0B8002716100462D53494D00\r\n'}
    - {after: 0.0002, sent: ':0780047162716300\r\n'}
    - {after: 0.0048, received: ':0F800271620053494D554C4154454400\r\n'}
    - {after: 0.0001, sent: ':0780047163716500\r\n'}
    - {after: 0.0012, received: ':0B800271630056312E303000\r\n'}
    - {after: 0.0001, sent: ':0780040164017F00\r\n'}
    - {after: 0.0058, received: ':0C80020164006C6E2F6D696E00\r\n'}
    - {after: 0.0001, sent: ':0780040165017100\r\n'}
    - {after: 0.0006, received: ':0880020165004E3200\r\n'}
    - {after: 0.0002, sent: ':06800401260120\r\n'}
    - {after: 0.0011, received: ':06800201260004\r\n'}
    - {after: 0.0001, sent: ':06800421472140\r\n'}
    - {after: 0.0007, received: ':088002214741324E59\r\n'}
    - {after: 0.0001, sent: ':06800401080114\r\n'}
    - {after: 0.0003, received: ':058002010800\r\n'}
    - {after: 0.0001, sent: ':0780040169017F00\r\n'}
    - {after: 0.0006, received: ':0C80020169006C6E2F6D696E00\r\n'}
    - {after: 0.0001, sent: ':078004016A017100\r\n'}
    - {after: 0.004, received: ':088002016A004E3200\r\n'}
  thermometer:
    failure: null
    readings: {shroud: 293.1488, cold_mass: 77.3165}
    events:
    - {after: 0.0137, sent: \n}
    - {after: 0.1002, sent: '*IDN?\n'}
    - {after: 0.0008, received: 'LSCI,MODEL336,SIMULATED/#######,2.9\r\n'}
    - {after: 0.0503, sent: 'INTYPE? A\n'}
    - {after: 0.0005, received: '1,0,0,0,1\r\n'}
    - {after: 0.1107, sent: 'INTYPE? B\n'}
    - {after: 0.0005, received: '1,0,0,0,1\r\n'}
    - {after: 0.1135, sent: 'KRDG? A\n'}
    - {after: 0.0004, received: +293.1488\r\n}
    - {after: 0.0502, sent: 'RDGST? A\n'}
    - {after: 0.0003, received: 000\r\n}
    - {after: 0.0548, sent: 'KRDG? B\n'}
    - {after: 0.0004, received: +77.3165\r\n}
    - {after: 0.0503, sent: 'RDGST? B\n'}
    - {after: 0.0003, received: 000\r\n}
  gauge:
    failure: null
    readings: {gap: 0.1003}
    events:
    - {after: 0.0013, sent: '@253MD?;FF'}
    - {after: 0.005, received: '@253ACK901P;FF'}
    - {after: 0.0003, sent: '@253SN?;FF'}
    - {after: 0.0012, received: '@253ACKSIMULATED;FF'}
    - {after: 0.0, sent: '@253FV?;FF'}
    - {after: 0.0004, received: '@253ACK1.00;FF'}
    - {after: 0.0, sent: '@253U?;FF'}
    - {after: 0.0007, received: '@253ACKMBAR;FF'}
    - {after: 0.0003, sent: '@253PR4?;FF'}
    - {after: 0.0057, received: '@253ACK1.003E-1;FF'}
    - {after: 0.0, sent: '@253T?;FF'}
    - {after: 0.0007, received: '@253ACKO;FF'}
    - {after: 0.0004, sent: '@253U?;FF'}
    - {after: 0.001, received: '@253ACKMBAR;FF'}
