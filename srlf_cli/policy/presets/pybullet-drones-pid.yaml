# gym-pybullet-drones 2's HoverAviary with ActionType.PID.
version: 1
name: pybullet-drones-pid
rate: 30 # ctrl_freq
goal: [0, 0, 1]
observation:
  - position
  - euler
  - velocity
  - {term: rates, frame: world}
  - {term: past_actions, count: 15} # half of ctrl_freq, rounded down
action:
  type: position
  outputs: [x, y, z]
  clip: 1
  reach: 1
  position_gain: [2, 2, 2.5] # its controller's P over its D
