# A slider-crank mechanism as a stabilised index-2 DAE, and the integral of its kinetic energy.
Model:
  Parameters: {a: 0.5, J1: 1, m2: 1, J2: 2, k: 1, c: 1, l0: 1, F: 1}
  States:
    q1: pi/2        # the crank's angle
    q2: sqrt(3)/2   # the slider's position
    q3: -pi/6       # the rod's angle
    v1: 0
    v2: 0
    v3: 0
    lambda1: 0      # the constraint forces
    lambda2: 0
    mu1: 0          # multipliers that hold the positions on the constraints
    mu2: 0
  Definitions:
    d: q3 - q1
    e: cos(q3) + a*cos(q1)
    l: sqrt(q2^2 - q2*e + (1 + a^2)/4 + a/2*cos(d))   # the spring's length
    l_rate: (2*q2*v2 - v2*e + q2*(v3*sin(q3) + a*v1*sin(q1)) - a/2*(v3 - v1)*sin(d))/(2*l)
    w: (k*(l - l0) + c*l_rate)/l
    Q1: -w*a/2*(sin(d)/2 + q2*sin(q1))
    Q2: w*(e/2 - q2) + F
    Q3: -w/2*(q2*sin(q3) - a/2*sin(d)) - F*sin(q3)
  Equations:
    - q1' = v1 - a*(sin(q1)*mu1 - cos(q1)*mu2)
    - q2' = v2 - mu1
    - q3' = v3 - (sin(q3)*mu1 - cos(q3)*mu2)
    - J1*v1' = Q1 - a*(sin(q1)*lambda1 - cos(q1)*lambda2)
    - m2*v2' = Q2 - lambda1
    - J2*v3' = Q3 - (sin(q3)*lambda1 - cos(q3)*lambda2)
    - 0 = q2 - a*cos(q1) - cos(q3)
    - 0 = -a*sin(q1) - sin(q3)
    - 0 = a*sin(q1)*v1 + v2 + sin(q3)*v3
    - 0 = -a*cos(q1)*v1 - cos(q3)*v3
Responses:
  G: {Integral: (J1*v1^2 + m2*v2^2 + J2*v3^2)/2}
Integrator Settings:
  Final Time: 10
  Relative Tolerance: 1e-6
  Absolute Tolerance: 1e-7
  Suppress Algebraic Error: true
Output:
  Interval: 0.05
