# The demo's study, of simulated logs. Copy it to start your own; paths are relative to this file.
# Run it with `boiloff study study.yaml --out results`.
title: Three simulated powders
rig: lab/rig.yaml
units: {pressure: mtorr, k_eff: mW/m/K}

# A powder of your own is like {material: perlite, bulk_density: 61 kg/m3, particle_size: 517 um}.
specimens:
  kaist-k20: {reference: jin2014/kaist-k20, provenance: simulated}
  kaist-perlite: {reference: jin2014/kaist-perlite, provenance: simulated}
  kaist-eps: {reference: jin2014/kaist-eps, provenance: simulated}

runs:
  - logs: lab/2024/k20.csv
    specimen: kaist-k20
    calibrate_with: lab/2025/heater.csv
  - logs: lab/2024/perlite.csv
    specimen: kaist-perlite
    calibrate_with: lab/2025/heater.csv
    exclude: [{window: 10h..11h, why: door open}]
  - logs: lab/2025/eps.csv
    specimen: kaist-eps
    calibrate_with: lab/2025/heater.csv

calibrations:
  - log: lab/2025/heater.csv
    kind: heater
    specimen: kaist-eps
    rig: {channels: {heater: {role: heater, column: Heater, unit: W, uncertainty: 0.2 %}}}

refit: {reference: none, degree: 1}
