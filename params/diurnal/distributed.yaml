# The mean ozone after a day on 320 by 320 nodes: 204,800 unknowns, for threads or `mpirun`.
Model:
  Model Type: Diurnal
  Diurnal: {Nodes: [320, 320]}
Integrator Settings:
  Final Time: 86400
  Relative Tolerance: 1e-5
  Absolute Tolerance: 1e-3
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection:
  Linear Solver Type: GMRES
  GMRES:
    Maximum Iterations: 10
    Preconditioner Type: Model
Output:
  Times: [86400]
