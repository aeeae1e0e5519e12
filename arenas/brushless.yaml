# lab.yaml's figure-8 and spheres, for a Crazyflie 2.1 Brushless with its guards. Copy it and describe your own room.
version: 1
bounds: {min: [-2, -1.5, 0], max: [2, 1.5, 2]}
drone:
  uri: radio://0/80/2M/E7E7E7E7E7
  airframe: brushless
  mass: 0.0393 # with guards and markers, kg
mocap: {type: vrpn, hostname: 127.0.0.1, body: cf1, units: m, up: z}
reference: {type: figure8, center: [0, 0, 1], amplitude: [1, 0.5], period: 25}
obstacles:
  - {name: east, shape: sphere, center: [1, 0, 1], radius: 0.1}
  - {name: north, shape: sphere, center: [0.5, 0.4330127, 1], radius: 0.1}
  - {name: west, shape: sphere, center: [-1, 0, 1], radius: 0.1}
