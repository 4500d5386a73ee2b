# GMRES with the model's block preconditioner and exact products (CVODES example cvsDiurnal_kry).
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
    Preconditioner Type: Model
Output:
  Interval: 7200
