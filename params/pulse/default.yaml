# A dose given within a thousandth of the run. Its switches are located, so no step can miss it.
Model:
  Parameters: {dose: 1, start: 4, width: 0.01, clearance: 0.5}
  States: {amount: 0}
  Definitions:
    infusion: if(t > start and t < start + width, dose/width, 0)
  Equations:
    - amount' = infusion - clearance*amount
Integrator Settings:
  Final Time: 10
Output:
  Interval: 0.05
