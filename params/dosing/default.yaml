# A tablet every 12 hours for three days. Each reaches the gut after a lag, and the blood from there.
Model:
  Parameters:
    dose: 250         # mg
    lag: 0.75         # h
    ka: 1.2           # 1/h
    half_life: 6      # h
    volume: 40        # L
    ke: log(2)/half_life
  States: {gut: 0, blood: 0}
  Definitions:
    concentration: blood/volume
  Equations:
    - gut' = -ka*gut
    - blood' = ka*gut - ke*blood
Events:
  tablet: {Every: 12, From: lag, Until: lag + 60, Set: {gut: gut + dose}}
Responses:
  exposure: {Integral: concentration}
Integrator Settings:
  Final Time: 96
Output:
  Interval: 0.5
  Quantities: [concentration]
