# The oscillator by backward Euler, in fixed steps.
Model:
  Model Type: Sine Cosine
Integrator Settings:
  Final Time: 1
Integration Control Strategy Selection:
  Integration Control Strategy Type: Simple Integration Control Strategy
  Simple Integration Control Strategy: {Take Variable Steps: false, Fixed dt: 0.001}
Stepper Settings:
  Stepper Selection: {Stepper Type: Backward Euler}
Output:
  Interval: 0.1
