# ln(alpha) = a + b rho + c rho^2, with the bulk density rho in kg/m3.
format_version: 1
software: boiloff 1.0.0
provenance: simulated
degree: 2
coefficients: {a: -2.5829873185663925, b: -0.02272435311692039, c: -1.3058152267141584e-05}
covariance:
- [0.8648605880275778, -0.01857342654444018, 8.627645454551477e-05]
- [-0.01857342654444018, 0.00041993149953253503, -2.00941195055739e-06]
- [8.627645454551477e-05, -2.00941195055739e-06, 9.868747699509513e-09]
scatter: 0.3
density_range: [35.0 kg/m3, 168.0 kg/m3]
assumptions:
- {material: eps-beads, solid_conductivity: 0.14 W/m/K, extinction: 50 m2/kg}
- {material: glass-microspheres, solid_conductivity: 1 W/m/K, extinction: 57 m2/kg}
- {material: perlite, solid_conductivity: 1 W/m/K, extinction: 60 m2/kg}
specimens: {simulated: 1, derived: 11, measured: 1}
derived_share: 0.8521643674748582
