# Sensitivities to both diffusivities on 82 by 82 nodes (IDAS example idasBruss_FSA_kry_bbd_p).
# The published run has 4 processes: start it under `mpirun -n 4`, or on any other number.
Model:
  Model Type: Brusselator 2D
  Brusselator 2D: {Nodes: [82, 82]}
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
  Method: Forward
  With Respect To: [eps1, eps2]
  Forward: {Corrector: Simultaneous}
Output:
  Times: [0, 0.001, 0.01, 0.1, 0.4, 0.7, 1]
