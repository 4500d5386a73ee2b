# The gradient by the coefficients and all 20 initial values (CVODES example cvsAdvDiff_ASAp_non_p).
Model:
  Model Type: Advection Diffusion 1D
  Advection Diffusion 1D: {Nodes: 20}
Integrator Settings:
  Final Time: 2.5
  Relative Tolerance: 0
  Absolute Tolerance: 1e-5
Stepper Settings:
  Stepper Selection: {Stepper Type: Adams}
Nonlinear Solver Selection: {Nonlinear Solver Type: Fixed Point}
Sensitivity Settings:
  Method: Adjoint
  With Respect To: [p1, p2]
  All Initial Values: true
  Adjoint:
    Checkpoint Interval: 200
    Interpolation: Cubic Hermite
    Absolute Tolerance: 1e-7   # the adjoint falls to 1e-4
    Integral Absolute Tolerance: 1e-5
Output:
  Times: [2.5]
