# GMRES with a band preconditioner on the left (CVODES example cvsDiurnal_kry_bp).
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
    Preconditioner Type: Band
    Difference Half-Bandwidth: 2
    Difference Products: true
Output:
  Interval: 7200
