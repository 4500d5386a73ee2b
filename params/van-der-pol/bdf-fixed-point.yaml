# Van der Pol's oscillator by BDF with fixed-point iteration (CVODES example cvsDirectDemo_ls).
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
  Stepper Selection: {Stepper Type: Implicit BDF}
Nonlinear Solver Selection: {Nonlinear Solver Type: Fixed Point}
Output:
  Times: [1.39283880203, 3.60761267703, 5.82238655203, 8.03716042703]
