# Upwind advection by Adams with a diagonal Jacobian (CVODES example cvsDirectDemo_ls).
Model:
  Model Type: Advection Band
Integrator Settings:
  Final Time: 100
  Relative Tolerance: 0
  Absolute Tolerance: 1e-6
Stepper Settings:
  Stepper Selection: {Stepper Type: Adams}
Linear Solver Selection: {Linear Solver Type: Diagonal}
Output:
  Times: [0.01, 0.1, 1, 10, 100]
