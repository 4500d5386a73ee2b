# Kaps's singularly perturbed problem, whose solution is (exp(-2t), exp(-t)) for any epsilon.
Model:
  Parameters: {epsilon: 1e-4}
  States: {fast: 1, slow: 1}
  Equations:
    - fast' = (slow^2 - fast)/epsilon - 2*fast
    - slow' = fast - slow - slow^2
Integrator Settings:
  Final Time: 5
Output:
  Interval: 0.05
