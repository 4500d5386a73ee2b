Model: {Model Type: Sine Cosine}
Integrator Settings: {Final Time: 10}
Stepper Settings:
  Stepper Selection:
    Stepper Type: Implicit RK
  Runge Kutta Butcher Tableau Selection:
    Runge Kutta Butcher Tableau Type: Backward Euler
