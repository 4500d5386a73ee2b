# The oscillator by variable-order, variable-step BDF.
Model:
  Model Type: Sine Cosine
Integrator Settings:
  Final Time: 10
  Relative Tolerance: 1e-8
  Absolute Tolerance: 1e-8
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Output:
  Interval: 0.1
