# The integral's gradient by the initial values (IDAS example idasAkzoNob_ASAi_dns).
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
Sensitivity Settings:
  Method: Adjoint
  With Respect To: [y1, y2, y3, y4, y5]
  Adjoint:
    Checkpoint Interval: 150
    Interpolation: Cubic Hermite
    Relative Tolerance: 1e-6
    Absolute Tolerance: 1e-8
Output:
  Times: [180]
