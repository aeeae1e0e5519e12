# Aerial Gym's position setpoint task with its Lee velocity controller.
version: 1
name: aerial-gym-vel
rate: 100
goal: [0, 0, 0]
observation:
  - position_error
  - {term: quaternion, order: xyzw}
  - {term: velocity, frame: body}
  - {term: rates, frame: body}
action:
  type: velocity
  outputs: [x, y, z, yaw_rate]
  frame: heading
  clip: 10
