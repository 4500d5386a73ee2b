# A reservoir fed by rainfall from a CSV file. The record is made up. Save it beside this deck:
#   tempora example rainfall/weather.csv > weather.csv
Model:
  Parameters: {runoff: 0.6, residence: 12}
  Tables:
    rain: {File: weather.csv, X: hour, Y: mm_per_hour, Interpolation: Previous}
  States: {stored: 5}
  Equations:
    - stored' = runoff*rain(t) - stored/residence
Integrator Settings:
  Final Time: 72
Output:
  Interval: 0.5
