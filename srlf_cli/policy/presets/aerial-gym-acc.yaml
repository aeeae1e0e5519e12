# Aerial Gym's position setpoint task with its Lee acceleration controller.
version: 1
name: aerial-gym-acc
rate: 100
goal: [0, 0, 0]
observation:
  - position_error
  - {term: quaternion, order: xyzw}
  - {term: velocity, frame: body}
  - {term: rates, frame: body}
action:
  type: acceleration
  outputs: [x, y, z, yaw_rate]
  clip: 10
