# The sensitivities and gradient of the Hessian problem, by the forward method alone.
Model:
  Parameters: {p1: 1, p2: 2}
  States: {y1: 1, y2: 1, y3: 1}
  Equations:
    - y1' = -p1*y1^2 - y3
    - y2' = -y2
    - y3' = -p2^2*y2*y3
Responses:
  G: {Integral: (y1^2 + y2^2 + y3^2)/2}
Integrator Settings:
  Final Time: 2
  Relative Tolerance: 1e-8
  Absolute Tolerance: 1e-8
Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
Linear Solver Selection: {Linear Solver Type: Dense LU}
Sensitivity Settings:
  Method: Forward
  With Respect To: [p1, p2]
  Forward: {Corrector: Simultaneous}
Output:
  Times: [2]
