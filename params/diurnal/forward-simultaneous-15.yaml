# Sensitivities on 15 by 15 nodes, with the simultaneous corrector (CVODES example cvsDiurnal_FSA_kry).
Model:
  Model Type: Diurnal
  Diurnal: {Nodes: [15, 15]}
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
  Forward: {Corrector: Simultaneous}
Output:
  Interval: 7200
