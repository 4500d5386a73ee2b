Model: {Model Type: Sine Cosine}
Integrator Settings: {Final Time: 10}
Stepper Settings:
  Stepper Selection:
    Stepper Type: Vern9
Interpolation Buffer Settings:
  Interpolator Selection: {Interpolator Type: Cubic Spline Interpolator}
Convergence: {Error At: Trailing Buffer}
