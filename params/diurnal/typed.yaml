# The same ozone chemistry as typed equations. `--set Model/Sizes/N=200` refines the grid.
Model:
  Sizes: {N: 10}
  Indices: {i: 0..N-1, j: 0..N-1}
  Parameters: {q1: 1.63e-16, q2: 4.66e-16, c3: 3.7e16, Kh: 4e-6, V: 1e-3, Kv0: 1e-8, h: 20/(N - 1)}
  Functions:
    bump(z): 1 - z^2 + z^4/2
    photolysis(a, sun): if(sun > 0, exp(-a/sun), 0)
    Kv(y): Kv0*exp(y/5)
    # Nothing crosses the boundary: a missing neighbour mirrors the opposite one.
    before(k): if(k > 0, k - 1, 1)
    after(k): if(k < N - 1, k + 1, N - 2)
    weight(k): if(k > 0 and k < N - 1, 1, 0.5)/(N - 1)
    across(west, c, east): Kh/h^2*(east - 2*c + west) + V/(2*h)*(east - west)
    upward(below, c, above, y): Kv(y + h/2)/h^2*(above - c) - Kv(y - h/2)/h^2*(c - below)
  States:
    c1[i,j]: 1e6*profile[i,j]
    c2[i,j]: 1e12*profile[i,j]
  Definitions:
    x[i]: i*h
    y[j]: 30 + j*h
    profile[i,j]: bump((x[i] - 10)/10)*bump((y[j] - 40)/10)
    q3: photolysis(22.62, sin(pi*t/43200))
    q4: photolysis(7.601, sin(pi*t/43200))
    made[i,j]: q1*c3*c1[i,j] - q4*c2[i,j]
    lost[i,j]: q2*c1[i,j]*c2[i,j]
  Equations:
    - c1[i,j]' = 2*q3*c3 - made[i,j] - lost[i,j]
        + across(c1[before(i),j], c1[i,j], c1[after(i),j])
        + upward(c1[i,before(j)], c1[i,j], c1[i,after(j)], y[j])
    - c2[i,j]' = made[i,j] - lost[i,j]
        + across(c2[before(i),j], c2[i,j], c2[after(i),j])
        + upward(c2[i,before(j)], c2[i,j], c2[i,after(j)], y[j])
Responses:
  ozone:
    Terminal: sum(weight(i)*weight(j)*c2[i,j] for i, j)
Integrator Settings:
  Final Time: 86400
  Relative Tolerance: 1e-6
  Absolute Tolerance: 1e-3
Output:
  Interval: 1800
