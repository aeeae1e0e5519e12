# The paper's figure-8 and spheres, for a real Crazyflie. Copy this file and describe your own room.
version: 1
bounds: {min: [-2, -1.5, 0], max: [2, 1.5, 2]}
drone:
  uri: radio://0/80/2M/E7E7E7E7E7
  radius: 0.07 # centre to propeller tip, m
  mass: 0.033 # with markers, kg
mocap: {type: vrpn, hostname: 127.0.0.1, body: cf1, units: m, up: z}
safety:
  margin: 0.03 # least gap between the drone's radius and any surface, m
  disturbance: 1.0 # bound on unknown acceleration per axis, m/s^2
  max_speed: 1.5 # m/s
reference: {type: figure8, center: [0, 0, 1], amplitude: [1, 0.5], period: 25}
obstacles:
  - {name: east, shape: sphere, center: [1, 0, 1], radius: 0.1}
  - {name: north, shape: sphere, center: [0.5, 0.4330127, 1], radius: 0.1}
  - {name: west, shape: sphere, center: [-1, 0, 1], radius: 0.1}
