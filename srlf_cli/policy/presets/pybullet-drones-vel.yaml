# gym-pybullet-drones 2's HoverAviary with ActionType.VEL. Its default, RPM, has the same sizes and cannot fly.
version: 1
name: pybullet-drones-vel
rate: 30 # ctrl_freq
goal: [0, 0, 1]
observation:
  - position
  - euler
  - velocity
  - {term: rates, frame: world}
  - {term: past_actions, count: 15} # half of ctrl_freq, rounded down
action:
  type: velocity
  outputs: [x, y, z, speed] # a direction, and the speed along it
  clip: 1
  scale: [1, 1, 1, 0.25]
