# The gradient by all 800 initial values (CVODES example cvsAdvDiff_ASAi_bnd).
Model:
  Model Type: Advection Diffusion 2D
  Parameters: {a: 1.5}
  Advection Diffusion 2D: {Nodes: [40, 20]}
Integrator Settings:
  Final Time: 1
  Relative Tolerance: 0
  Absolute Tolerance: 1e-5
  Integrals: {In Error Test: false}
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection: {Linear Solver Type: Band LU}
Sensitivity Settings:
  Method: Adjoint
  All Initial Values: true
  Adjoint:
    Checkpoint Interval: 50
    Interpolation: Cubic Hermite
    Relative Tolerance: 1e-6
    Absolute Tolerance: 1e-5
Output:
  Times: [1]
