# Restarted GMRES with a diagonal preconditioner (IDAS example idasHeat2D_kry).
Model:
  Model Type: Heat 2D
  Heat 2D: {Non-Negative: true}
Integrator Settings:
  Final Time: 10.24
  Relative Tolerance: 0
  Absolute Tolerance: 1e-3
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection:
  Linear Solver Type: GMRES
  GMRES:
    Maximum Iterations: 5
    Preconditioner Type: Model
    Maximum Restarts: 5
    Difference Products: true
Output:
  Times: [0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64, 1.28, 2.56, 5.12, 10.24]
