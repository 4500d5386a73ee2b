# A ball that loses speed at each bounce: an event that resets a state.
Model:
  Parameters: {g: 9.81, restitution: 0.8}
  States: {height: 10, speed: 0}
  Equations:
    - height' = speed
    - speed' = -g
Events:
  bounce: {When: height, Direction: Falling, Set: {speed: -restitution*speed}}
Integrator Settings:
  Final Time: 10
Output:
  Interval: 0.02
