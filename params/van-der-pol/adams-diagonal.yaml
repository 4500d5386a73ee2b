# Van der Pol's oscillator by Adams with a diagonal Jacobian (CVODES example cvsDirectDemo_ls).
Model:
  Parameters: {mu: 3}
  States: {y1: 2, y2: 0}
  Equations:
    - y1' = y2
    - y2' = mu*(1 - y1^2)*y2 - y1
Integrator Settings:
  Final Time: 8.03716042703
  Relative Tolerance: 0
  Absolute Tolerance: 1e-6
Stepper Settings:
  Stepper Selection: {Stepper Type: Adams}
Linear Solver Selection: {Linear Solver Type: Diagonal}
Output:
  Times: [1.39283880203, 3.60761267703, 5.82238655203, 8.03716042703]
