# A Hessian of Robertson's DAE by BDF with checkpoints (IDAS example idasHessian_ASA_FSA).
Model:
  Parameters: {k1: 0.04, k2: 1e4, k3: 3e7}
  States: {y1: 1, y2: 0, y3: 0}
  Equations:
    - y1' = -k1*y1 + k2*y2*y3
    - y2' = k1*y1 - k2*y2*y3 - k3*y2^2
    - 0 = y1 + y2 + y3 - 1
Responses:
  G: {Integral: (y1^2 + y2^2 + y3^2)/2}
Integrator Settings:
  Final Time: 80
  Relative Tolerance: 1e-8
  Absolute Tolerance: 1e-10
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection: {Linear Solver Type: Dense LU}
Sensitivity Settings:
  Method: Adjoint
  With Respect To: [k1, k2]
  Hessian: true
  Forward: {Corrector: Simultaneous}
  Adjoint:
    Checkpoint Interval: 100
    Interpolation: Cubic Hermite
    Absolute Tolerance: 1e-8
    Integrals In Error Test: false
Output:
  Times: [80]
