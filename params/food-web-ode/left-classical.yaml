# GMRES, preconditioned on the left, with classical Gram-Schmidt (CVODES example cvsKrylovDemo_prec).
Model:
  Model Type: Food Web ODE
  Food Web ODE: {Responses: []}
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
    Gram-Schmidt: Classical
    Difference Products: true
Output:
  Times: [1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
