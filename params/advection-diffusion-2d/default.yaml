# Advection and diffusion on a rectangle of 10 by 5 nodes.
Model:
  Model Type: Advection Diffusion 2D
Integrator Settings:
  Final Time: 1
Output:
  Interval: 0.1
