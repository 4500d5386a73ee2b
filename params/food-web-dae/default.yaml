# A prey and its algebraic predator on 20 by 20 nodes, from a rough guess for the predator.
Model:
  Model Type: Food Web DAE
Integrator Settings:
  Final Time: 1
Output:
  Times: [0, 0.001, 0.01, 0.1, 0.4, 0.7, 1]
