# The same heat equation as typed equations: one for the interior, and one for each edge.
Model:
  Sizes: {N: 10}
  Indices: {i: 0..N-1, j: 0..N-1}
  Parameters: {p1: 1, p2: 1, h: 1/(N - 1)}
  Functions:
    arch(x): 4*x*(1 - x)
    curvature(before, here, after): (before - 2*here + after)/h^2
  States:
    u[i,j]: arch(i*h)*arch(j*h)
  Equations:
    - u[i,j]' = p1*curvature(u[i-1,j], u[i,j], u[i+1,j])
        + p2*curvature(u[i,j-1], u[i,j], u[i,j+1]) for i in 1..N-2, j in 1..N-2
    - u[0,j] = 0
    - u[N-1,j] = 0
    - u[i,0] = 0 for i in 1..N-2
    - u[i,N-1] = 0 for i in 1..N-2
Integrator Settings:
  Final Time: 0.32
Output:
  Interval: 0.01
