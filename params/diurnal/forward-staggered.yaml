# Sensitivities to two rate constants, with the staggered corrector (CVODES example cvsDiurnal_FSA_kry_p).
# The published run has 4 processes: start it under `mpirun -n 4`, or on any other number.
Model:
  Model Type: Diurnal
Integrator Settings:
  Final Time: 86400
  Relative Tolerance: 1e-5
  Absolute Tolerance: 1e-3
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection:
  Linear Solver Type: GMRES
  GMRES:
    Maximum Iterations: 5
    Preconditioner Type: Model
    Difference Products: true
Sensitivity Settings:
  Method: Forward
  With Respect To: [q1, q2]
  Forward: {Corrector: Staggered}
Output:
  Interval: 7200
