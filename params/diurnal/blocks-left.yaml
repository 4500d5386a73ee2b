# GMRES with a band of each rank's block on the left (CVODES example cvsDiurnal_kry_bbd_p).
# The published run has 4 processes: start it under `mpirun -n 4`, or on any other number.
Model:
  Model Type: Diurnal
Integrator Settings:
  Final Time: 86400
  Relative Tolerance: 1e-5
  Absolute Tolerance: 1e-3
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection:
  Linear Solver Type: GMRES
  GMRES:
    Maximum Iterations: 5
    Preconditioner Type: Band Block Diagonal
    Difference Products: true
Output:
  Interval: 7200
