# Kaps's problem with only its relaxation term treated implicitly.
Model:
  Parameters: {epsilon: 1e-4}
  States: {fast: 1, slow: 1}
  Equations:
    - fast' = (slow^2 - fast)/epsilon - 2*fast
    - slow' = fast - slow - slow^2
  Stiff Terms: {fast: (slow^2 - fast)/epsilon}
Integrator Settings:
  Final Time: 5
Stepper Settings:
  Stepper Selection: {Stepper Type: KenCarp4}
Output:
  Interval: 0.05
