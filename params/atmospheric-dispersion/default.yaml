# A pollutant that the wind carries from two sources, on 81 by 81 nodes.
Model:
  Model Type: Atmospheric Dispersion
Integrator Settings:
  Final Time: 10
Output:
  Interval: 2
