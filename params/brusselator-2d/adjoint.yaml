# The gradient by the diffusivities and the initial values (IDAS example idasBruss_ASAp_kry_bbd_p).
# The published run has 4 processes: start it under `mpirun -n 4`, or on any other number.
Model:
  Model Type: Brusselator 2D
  Brusselator 2D: {Responses: [Interior]}
Integrator Settings:
  Final Time: 1
  Relative Tolerance: 1e-5
  Absolute Tolerance: 1e-5
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection:
  Linear Solver Type: GMRES
  GMRES:
    Maximum Iterations: 16
    Preconditioner Type: Band Block Diagonal
    Difference Products: true
Sensitivity Settings:
  Method: Adjoint
  With Respect To: [eps1, eps2]
  All Initial Values: true
  Adjoint:
    Checkpoint Interval: 50
    Interpolation: Polynomial
    Absolute Tolerance: 6e-9   # 1e-5 for each unit of area
    Integrals In Error Test: false
Output:
  Times: [1]
