# Ozone chemistry through a day and a night, on 10 by 10 nodes.
Model:
  Model Type: Diurnal
Integrator Settings:
  Final Time: 86400
  Relative Tolerance: 1e-6
  Absolute Tolerance: 1e-3
Output:
  Interval: 1800
