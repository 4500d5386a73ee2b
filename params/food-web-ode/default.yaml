# Three prey and three predators on 6 by 6 nodes.
Model:
  Model Type: Food Web ODE
Integrator Settings:
  Final Time: 10
Output:
  Times: [1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
