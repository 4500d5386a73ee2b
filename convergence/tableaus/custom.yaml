Model: {Model Type: Sine Cosine}
Integrator Settings: {Final Time: 10}
Stepper Settings:
  Stepper Selection:
    Stepper Type: Implicit RK
  Runge Kutta Butcher Tableau Selection:
    Runge Kutta Butcher Tableau Type: Custom
    Custom: {A: [[0, 0], [0.75, 0]], b: [0.3333333333333333, 0.6666666666666667]}
