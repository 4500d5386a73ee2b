# Advection and diffusion on an interval of 10 nodes.
Model:
  Model Type: Advection Diffusion 1D
Integrator Settings:
  Final Time: 5
Output:
  Interval: 0.05
