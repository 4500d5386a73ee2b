# A pulse that upwind differences carry across a 5 by 5 grid.
Model:
  Model Type: Advection Band
Integrator Settings:
  Final Time: 10
Output:
  Interval: 0.1
