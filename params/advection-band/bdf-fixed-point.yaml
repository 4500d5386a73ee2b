# Upwind advection by BDF with fixed-point iteration (CVODES example cvsDirectDemo_ls).
Model:
  Model Type: Advection Band
Integrator Settings:
  Final Time: 100
  Relative Tolerance: 0
  Absolute Tolerance: 1e-6
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Nonlinear Solver Selection: {Nonlinear Solver Type: Fixed Point}
Output:
  Times: [0.01, 0.1, 1, 10, 100]
