# Adams with fixed-point iteration (CVODES example cvsAdvDiff_non_p).
# The published run has 2 processes: start it under `mpirun -n 2`, or on any other number.
Model:
  Model Type: Advection Diffusion 1D
Integrator Settings:
  Final Time: 5
  Relative Tolerance: 0
  Absolute Tolerance: 1e-5
Stepper Settings:
  Stepper Selection: {Stepper Type: Adams}
Nonlinear Solver Selection: {Nonlinear Solver Type: Fixed Point}
Output:
  Interval: 0.5
