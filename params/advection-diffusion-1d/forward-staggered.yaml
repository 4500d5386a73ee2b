# Sensitivities to both coefficients, with the staggered corrector (CVODES example cvsAdvDiff_FSA_non).
Model:
  Model Type: Advection Diffusion 1D
Integrator Settings:
  Final Time: 5
  Relative Tolerance: 0
  Absolute Tolerance: 1e-5
Stepper Settings:
  Stepper Selection: {Stepper Type: Adams}
Nonlinear Solver Selection: {Nonlinear Solver Type: Fixed Point}
Sensitivity Settings:
  Method: Forward
  With Respect To: [p1, p2]
  Forward: {Corrector: Staggered}
Output:
  Interval: 0.5
