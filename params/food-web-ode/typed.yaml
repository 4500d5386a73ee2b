# The same food web as typed equations, with the species as an index: prey first, then predators.
Model:
  Sizes: {N: 6, prey: 3, species: 2*prey}
  Indices: {i: 0..N-1, j: 0..N-1, m: 1..species, n: 1..species}
  Parameters:
    h: 1/(N - 1)
    d[m]: if(m <= prey, 1, 0.5)
    # What species n does to the growth of species m.
    a[m,n]: if(m == n, -1, if(m <= prey and n > prey, -0.5e-6, if(m > prey and n <= prey, 1e4, 0)))
  Functions:
    arch(x): 4*x*(1 - x)
    # Nothing crosses the boundary: a missing neighbour mirrors the opposite one.
    before(k): if(k > 0, k - 1, 1)
    after(k): if(k < N - 1, k + 1, N - 2)
    weight(k): if(k > 0 and k < N - 1, h, h/2)
  States:
    c[i,j,m]: 10 + m*(arch(i*h)*arch(j*h))^2
  Definitions:
    birth[i,j,m]: if(m <= prey, 1, -1)*(1 + i*j*h^2)
    growth[i,j,m]: birth[i,j,m] + sum(a[m,n]*c[i,j,n] for n)
    around[i,j,m]: c[before(i),j,m] + c[after(i),j,m] + c[i,before(j),m] + c[i,after(j),m]
    last_predator: sum(weight(i)*weight(j)*c[i,j,species] for i, j)
  Equations:
    - c[i,j,m]' = d[m]/h^2*(around[i,j,m] - 4*c[i,j,m]) + c[i,j,m]*growth[i,j,m]
Responses:
  G: {Integral: last_predator}
  g: {Terminal: last_predator}
Integrator Settings:
  Final Time: 10
Output:
  Times: [1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
