# The terminal response's gradient by all 2,400 initial values (CVODES example cvsFoodWeb_ASAp_kry).
Model:
  Model Type: Food Web ODE
  Food Web ODE: {Nodes: [20, 20], Responses: [Terminal]}
Integrator Settings:
  Final Time: 10
  Relative Tolerance: 1e-5
  Absolute Tolerance: 1e-5
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection:
  Linear Solver Type: GMRES
  GMRES:
    Maximum Iterations: 5
    Preconditioner Type: Model
    Difference Products: true
Sensitivity Settings:
  Method: Adjoint
  All Initial Values: true
  Adjoint:
    Checkpoint Interval: 80
    Interpolation: Cubic Hermite
    Absolute Tolerance: 6.9e-9   # 1e-5 for each unit of a corner node's area
Output:
  Times: [10]
