title: A study of release 1.1.0, on a simulated run
rig: ../v1/rig.yaml
units: {pressure: mtorr, k_eff: mW/m/K}
specimens:
  perlite: {material: perlite, bulk_density: 61 kg/m3, particle_size: 517 um, provenance: simulated}
runs:
  - logs: run.csv
    specimen: perlite
    rig: {full_mass: 8 kg, parasitic_heat: {by_level: [[40 %, 0.12 W], [100 %, 0.12 W]]}}
    exclude: [{window: 2h..3h, why: door open}]
