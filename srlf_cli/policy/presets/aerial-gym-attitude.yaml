# Aerial Gym's position setpoint task with its Lee attitude controller, the default.
version: 1
name: aerial-gym-attitude
rate: 100
goal: [0, 0, 0]
observation:
  - position_error
  - {term: quaternion, order: xyzw}
  - {term: velocity, frame: body}
  - {term: rates, frame: body}
action:
  type: attitude
  outputs: [thrust, roll, pitch, yaw_rate]
  clip: 10
  scale: [9.81, 1, 1, 1] # a thrust of 0 carries the weight
  offset: [9.81, 0, 0, 0]
