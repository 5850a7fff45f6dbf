name: simulated-perlite
material: perlite
bulk_density: 61 kg/m3
particle_size: 517 um
alpha: 0.015
provenance: simulated
points: points.csv
