# The Akzo Nobel reactor by BDF and dense LU (IDAS example idasAkzoNob_dns).
Model:
  Parameters:
    {k1: 18.7, k2: 0.58, k3: 0.09, k4: 0.42, K: 34.4, klA: 3.3, Ks: 115.83, pCO2: 0.9, H: 737}
  States: {y1: 0.444, y2: 0.00123, y3: 0, y4: 0.007, y5: 0, y6: Ks*0.444*0.007}
  Definitions:
    r1: k1*y1^4*sqrt(y2)
    r2: k2*y3*y4
    r3: k2/K*y1*y5
    r4: k3*y1*y4^2
    r5: k4*y6^2*sqrt(y2)
    inflow: klA*(pCO2/H - y2)
  Equations:
    - y1' = -2*r1 + r2 - r3 - r4
    - y2' = -r1/2 - r4 - r5/2 + inflow
    - y3' = r1 - r2 + r3
    - y4' = -r2 + r3 - 2*r4
    - y5' = r2 - r3 + r5
    - y6 = Ks*y1*y4
Responses:
  G: {Integral: y1}
Integrator Settings:
  Final Time: 180
  Relative Tolerance: 1e-8
  Absolute Tolerance: 1e-10
  Integrals: {Relative Tolerance: 1e-10, Absolute Tolerance: 1e-12}
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection: {Linear Solver Type: Dense LU}
Output:
  Times: [1e-8, 2.57164431036e-8, 6.61335445899e-8, 1.70071953668e-7, 4.37364572003e-7,
    1.12474611314e-6, 2.89244694246e-6, 7.43834472258e-6, 1.91287768843e-5, 4.91924102386e-5,
    0.000126505381903, 0.0003253268456, 0.000836624931493, 0.00215150174498, 0.0055328972212,
    0.0142286436587, 0.0365910105089, 0.0940990639855, 0.241989322508, 0.622310464395,
    1.60036116504, 4.11555968459, 10.5837556468, 27.2176549913, 69.9941275996, 180]
