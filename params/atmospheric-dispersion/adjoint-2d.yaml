# The gradient by the source at all 6,561 nodes (CVODES example cvsAtmDisp_ASAi_kry_bbd_p).
# The published run has 8 processes: start it under `mpirun -n 8`, or on any other number.
Model:
  Model Type: Atmospheric Dispersion
  Atmospheric Dispersion: {Nodes: [81, 81]}
Integrator Settings:
  Final Time: 10
  Relative Tolerance: 1e-8
  Absolute Tolerance: 1e-6
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection:
  Linear Solver Type: GMRES
  GMRES:
    Maximum Iterations: 5
    Preconditioner Type: Band Block Diagonal
    Difference Products: true
Sensitivity Settings:
  Method: Adjoint
  Adjoint:
    Checkpoint Interval: 200
    Interpolation: Cubic Hermite
    Absolute Tolerance: 6.25e-8   # 1e-6 for each unit of volume
    Integral Absolute Tolerance: 6.25e-8
Output:
  Times: [10]
