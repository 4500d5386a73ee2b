# The Brusselator on 42 by 42 nodes, with algebraic boundary values.
Model:
  Model Type: Brusselator 2D
Integrator Settings:
  Final Time: 1
Output:
  Times: [0, 0.001, 0.01, 0.1, 0.4, 0.7, 1]
