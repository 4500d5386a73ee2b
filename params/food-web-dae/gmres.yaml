# GMRES, preconditioned by the reaction alone (IDAS example idasFoodWeb_kry_p).
# The published run has 4 processes: start it under `mpirun -n 4`, or on any other number.
Model:
  Model Type: Food Web DAE
Integrator Settings:
  Final Time: 1
  Relative Tolerance: 1e-5
  Absolute Tolerance: 1e-5
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection:
  Linear Solver Type: GMRES
  GMRES:
    Maximum Iterations: 16
    Preconditioner Type: Model
    Maximum Restarts: 5
    Difference Products: true
Output:
  Times: [0, 0.001, 0.01, 0.1, 0.4, 0.7, 1]
