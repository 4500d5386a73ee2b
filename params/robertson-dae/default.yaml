# Robertson's kinetics as a DAE, with conservation of mass as the third equation.
Model:
  Parameters: {k1: 0.04, k2: 1e4, k3: 3e7}
  States: {y1: 1, y2: 0, y3: 0}
  Equations:
    - y1' = -k1*y1 + k2*y2*y3
    - y2' = k1*y1 - k2*y2*y3 - k3*y2^2
    - 0 = y1 + y2 + y3 - 1
Integrator Settings:
  Final Time: 4e10
  Relative Tolerance: 1e-8
  Absolute Tolerance: {y1: 1e-14, y2: 1e-18, y3: 1e-12}
