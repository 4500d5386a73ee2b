# Adjoint gradients of an integral to two final times (IDAS example idasRoberts_ASAi_dns).
Model:
  Parameters: {k1: 0.04, k2: 1e4, k3: 3e7}
  States: {y1: 1, y2: 0, y3: 0}
  Equations:
    - y1' = -k1*y1 + k2*y2*y3
    - y2' = k1*y1 - k2*y2*y3 - k3*y2^2
    - 0 = y1 + y2 + y3 - 1
Responses:
  G: {Integral: y3}
Integrator Settings:
  Final Time: 4e10
  Relative Tolerance: 1e-6
  Absolute Tolerance: {y1: 1e-8, y2: 1e-12, y3: 1e-8}
  Integrals: {Relative Tolerance: 1e-6, Absolute Tolerance: 1e-6}
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection: {Linear Solver Type: Dense LU}
Sensitivity Settings:
  Method: Adjoint
  With Respect To: [k1, k2, k3, y1, y2]
  Adjoint:
    Checkpoint Interval: 100
    Interpolation: Cubic Hermite
    Final Times: [50]
    Absolute Tolerance: 1e-8
    Integral Absolute Tolerance: 1e-6
Output:
  Times: [50, 4e10]
