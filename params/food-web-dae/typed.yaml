# The same prey `c1` and algebraic predator `c2` as typed equations.
Model:
  Sizes: {N: 20}
  Indices: {i: 0..N-1, j: 0..N-1}
  Parameters: {d1: 1, d2: 0.05, h: 1/(N - 1)}
  Functions:
    arch(x): 4*x*(1 - x)
    birth(x, y): 1 + 50*x*y + 1000*sin(4*pi*x)*sin(4*pi*y)
    # Nothing crosses the boundary: a missing neighbour mirrors the opposite one.
    before(k): if(k > 0, k - 1, 1)
    after(k): if(k < N - 1, k + 1, N - 2)
  States:
    c1[i,j]: 10 + (arch(i*h)*arch(j*h))^2
    c2[i,j]: 1e5   # A guess. Too low a one leads to the root where the predator is extinct.
  Definitions:
    b[i,j]: birth(i*h, j*h)
    around1[i,j]: c1[before(i),j] + c1[after(i),j] + c1[i,before(j)] + c1[i,after(j)]
    around2[i,j]: c2[before(i),j] + c2[after(i),j] + c2[i,before(j)] + c2[i,after(j)]
  Equations:
    - c1[i,j]' = d1/h^2*(around1[i,j] - 4*c1[i,j]) + c1[i,j]*(b[i,j] - c1[i,j] - 0.5e-6*c2[i,j])
    - 0 = d2/h^2*(around2[i,j] - 4*c2[i,j]) + c2[i,j]*(1e4*c1[i,j] - b[i,j] - c2[i,j])
Integrator Settings:
  Final Time: 1
Output:
  Times: [0, 0.001, 0.01, 0.1, 0.4, 0.7, 1]
