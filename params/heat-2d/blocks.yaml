# GMRES with three diagonals of each rank's block (IDAS example idasHeat2D_kry_bbd_p).
# The published run has 4 processes: start it under `mpirun -n 4`, or on any other number.
Model:
  Model Type: Heat 2D
  Heat 2D: {Non-Negative: true}
Integrator Settings:
  Final Time: 10.24
  Relative Tolerance: 0
  Absolute Tolerance: 1e-3
  Suppress Algebraic Error: true
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection:
  Linear Solver Type: GMRES
  GMRES:
    Maximum Iterations: 5
    Preconditioner Type: Band Block Diagonal
    Maximum Restarts: 5
    Lower Half-Bandwidth: 1
    Upper Half-Bandwidth: 1
    Difference Products: true
Output:
  Times: [0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64, 1.28, 2.56, 5.12, 10.24]
