# BiCGStab with products by differences (CVODES example cvsKrylovDemo_ls).
Model:
  Model Type: Diurnal
Integrator Settings:
  Final Time: 86400
  Relative Tolerance: 1e-5
  Absolute Tolerance: 1e-3
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection:
  Linear Solver Type: BiCGStab
  BiCGStab:
    Maximum Iterations: 5
    Preconditioner Type: Model
    Difference Products: true
Output:
  Interval: 7200
