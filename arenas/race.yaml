# A racing course of four gates, for a real Crazyflie. The waypoints name the gates in order; the detour takes each
# through its middle, square on.
version: 1
bounds: {min: [-3, -2, 0], max: [3, 2, 2.4]}
drone:
  uri: radio://0/80/2M/E7E7E7E7E7
  start: [-2.1, -1.1]
mocap: {type: vrpn, hostname: 127.0.0.1, body: cf1}
# Gates of this size need still air. The slanted one is wider, because the tube is widest on a diagonal.
safety: {disturbance: 0.5}
reference:
  type: waypoints
  speed: 0.6
  points:
    - [-2.1, -1.1, 0.9]
    - [-0.6, -1.1, 0.9] # low
    - [1.9, -0.1, 1.4] # high
    - [0.2, 1.1, 1.0] # return
    - [-1.7, 0.4, 1.3] # slanted
    - [-2.3, -0.4, 1.1]
obstacles:
  - {name: low, shape: gate, center: [-0.6, -1.1, 0.9], opening: [0.45, 0.45], bar: 0.06}
  - {name: high, shape: gate, center: [1.9, -0.1, 1.4], opening: [0.45, 0.45], bar: 0.06, yaw_deg: 90}
  - {name: return, shape: gate, center: [0.2, 1.1, 1.0], opening: [0.45, 0.45], bar: 0.06}
  - {name: slanted, shape: gate, center: [-1.7, 0.4, 1.3], opening: [0.55, 0.45], bar: 0.06, yaw_deg: 45}
  - {name: low stand, shape: capsule, ends: [[-0.6, -1.1, 0], [-0.6, -1.1, 0.615]], radius: 0.02}
  - {name: high stand, shape: capsule, ends: [[1.9, -0.1, 0], [1.9, -0.1, 1.115]], radius: 0.02}
  - {name: return stand, shape: capsule, ends: [[0.2, 1.1, 0], [0.2, 1.1, 0.715]], radius: 0.02}
  - {name: slanted stand, shape: capsule, ends: [[-1.7, 0.4, 0], [-1.7, 0.4, 1.015]], radius: 0.02}
  - {name: pylon, shape: capsule, ends: [[0.6, -0.5, 0], [0.7, -0.6, 2]], radius: 0.02}
