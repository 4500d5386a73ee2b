# Advection and diffusion by BDF and band LU (CVODES example cvsAdvDiff_bnd).
Model:
  Model Type: Advection Diffusion 2D
Integrator Settings:
  Final Time: 1
  Relative Tolerance: 0
  Absolute Tolerance: 1e-5
  Integrals: {In Error Test: false}
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection: {Linear Solver Type: Band LU}
Output:
  Interval: 0.1
