# The gradient and Hessian of an integral over Robertson's DAE.
Model:
  Parameters: {k1: 0.04, k2: 1e4, k3: 3e7}
  States: {y1: 1, y2: 0, y3: 0}
  Equations:
    - y1' = -k1*y1 + k2*y2*y3
    - y2' = k1*y1 - k2*y2*y3 - k3*y2^2
    - 0 = y1 + y2 + y3 - 1
Responses:
  G: {Integral: (y1^2 + y2^2 + y3^2)/2}
Integrator Settings:
  Final Time: 80
  Relative Tolerance: 1e-8
  Absolute Tolerance: 1e-12
Sensitivity Settings:
  With Respect To: [k1, k2]
  Hessian: true
