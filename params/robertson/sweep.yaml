# Robertson's kinetics for 10,000 pairs of rate constants.
Model:
  Parameters: {k1: 0.04, k2: 1e4, k3: 3e7}
  States: {y1: 1, y2: 0, y3: 0}
  Equations:
    - y1' = -k1*y1 + k2*y2*y3
    - y2' = k1*y1 - k2*y2*y3 - k3*y2^2
    - y3' = k3*y2^2
Integrator Settings:
  Final Time: 4e5
  Relative Tolerance: 1e-6
  Absolute Tolerance: {y1: 1e-8, y2: 1e-14, y3: 1e-6}
Sweep:
  Grid:
    k1: {From: 0.02, To: 0.06, Count: 100}
    k2: {From: 1e3, To: 1e5, Count: 100, Spacing: Logarithmic}
