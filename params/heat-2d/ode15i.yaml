# Dense LU from an inconsistent slope of zero, as in a well-known ode15i script.
Model:
  Model Type: Heat 2D
Integrator Settings:
  Final Time: 0.3
  Relative Tolerance: 1e-6
  Absolute Tolerance: 1e-8
  Consistent Start: None
  Max Step Size: 0.03
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection: {Linear Solver Type: Dense LU}
Output:
  Interval: 0.00303030303030303031   # 0.3/99
