Model: {Model Type: Sine Cosine}
Integrator Settings: {Final Time: 10}
Stepper Settings:
  Stepper Selection:
    Stepper Type: Explicit Taylor Polynomial
    Explicit Taylor Polynomial: {Taylor Polynomial Degree: 6}
