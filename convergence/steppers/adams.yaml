Model: {Model Type: Sine Cosine}
Integrator Settings: {Final Time: 10}
Stepper Settings:
  Stepper Selection:
    Stepper Type: Adams
