# The oscillator by the L-stable two-stage SDIRK method, in fixed steps.
Model:
  Model Type: Sine Cosine
Integrator Settings:
  Final Time: 1
Integration Control Strategy Selection:
  Integration Control Strategy Type: Simple Integration Control Strategy
  Simple Integration Control Strategy: {Take Variable Steps: false, Fixed dt: 0.01}
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit RK}
  Runge Kutta Butcher Tableau Selection:
    Runge Kutta Butcher Tableau Type: Singly Diagonal IRK 2 Stage 2nd order
