# The settings of examples/application.rs.
Model:
  Parameters: {damping: 0.25}
Integrator Settings:
  Final Time: 20
  Relative Tolerance: 1e-8
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
