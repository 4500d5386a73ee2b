# Sensitivities to the rate constants, with the staggered corrector (CVODES example cvsRoberts_FSA_dns).
Model:
  Parameters: {k1: 0.04, k2: 1e4, k3: 3e7}
  States: {y1: 1, y2: 0, y3: 0}
  Equations:
    - y1' = -k1*y1 + k2*y2*y3
    - y2' = k1*y1 - k2*y2*y3 - k3*y2^2
    - y3' = k3*y2^2
Integrator Settings:
  Final Time: 4e10
  Relative Tolerance: 1e-4
  Absolute Tolerance: {y1: 1e-8, y2: 1e-14, y3: 1e-6}
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection: {Linear Solver Type: Dense LU}
Sensitivity Settings:
  Method: Forward
  With Respect To: [k1, k2, k3]
  Forward: {Corrector: Staggered}
Output:
  Times: [0.4, 4, 40, 400, 4e3, 4e4, 4e5, 4e6, 4e7, 4e8, 4e9, 4e10]
