# The food web by BDF and band LU (IDAS example idasFoodWeb_bnd).
Model:
  Model Type: Food Web DAE
Integrator Settings:
  Final Time: 1
  Relative Tolerance: 1e-5
  Absolute Tolerance: 1e-5
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection: {Linear Solver Type: Band LU}
Output:
  Times: [0, 0.001, 0.01, 0.1, 0.4, 0.7, 1]
