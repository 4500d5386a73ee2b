# Upwind advection by BDF with band LU (CVODES example cvsDirectDemo_ls).
Model:
  Model Type: Advection Band
Integrator Settings:
  Final Time: 100
  Relative Tolerance: 0
  Absolute Tolerance: 1e-6
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection: {Linear Solver Type: Band LU}
Output:
  Times: [0.01, 0.1, 1, 10, 100]
