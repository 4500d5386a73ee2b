# Van der Pol's oscillator, mildly stiff, for about two periods.
Model:
  Parameters: {mu: 3}
  States: {y1: 2, y2: 0}
  Equations:
    - y1' = y2
    - y2' = mu*(1 - y1^2)*y2 - y1
Integrator Settings:
  Final Time: 20
  Absolute Tolerance: 1e-6
Output:
  Interval: 0.02
