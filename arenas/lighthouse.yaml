# A figure-8 under Lighthouse base stations, with no mocap. Copy it and describe your own room, in the stations' frame.
version: 1
bounds: {min: [-2, -1.5, 0], max: [2, 1.5, 2]}
positioning: lighthouse
drone:
  uri: radio://0/80/2M/E7E7E7E7E7
  mass: 0.033 # with the deck, kg
  start: [0, 0] # a mark on the floor; preflight checks that Lighthouse puts the drone there
# Lighthouse needs calm air, with no fan or open door: the check refuses the default bound.
safety: {disturbance: 0.5}
reference: {type: figure8, center: [0, 0, 1], amplitude: [1, 0.5], period: 25}
obstacles:
  - {name: east, shape: sphere, center: [1, 0, 1], radius: 0.1}
