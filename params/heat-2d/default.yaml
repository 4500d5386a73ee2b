# The heat equation on 10 by 10 nodes, with algebraic boundary values.
Model:
  Model Type: Heat 2D
Integrator Settings:
  Final Time: 0.32
Output:
  Interval: 0.01
