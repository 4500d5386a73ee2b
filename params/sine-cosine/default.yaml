# The harmonic oscillator, whose solution is (sin t, cos t).
Model:
  Model Type: Sine Cosine
Integrator Settings:
  Final Time: 10
Output:
  Interval: 0.1
