# The misfit between an exponential decay and five made-up measurements, with its gradient.
Model:
  Parameters: {rate: 0.4}
  States: {amount: 2}
  Equations:
    - amount' = -rate*amount
Responses:
  misfit:
    Sum: (amount - measured)^2
    Times: [1, 2, 3, 4, 5]
    Data: {measured: [1.22, 0.73, 0.45, 0.27, 0.16]}
Integrator Settings:
  Final Time: 5
Sensitivity Settings:
  With Respect To: [rate, amount]
Output:
  Interval: 0.1
