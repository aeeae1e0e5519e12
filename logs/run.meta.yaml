version: 1
created: '2027-01-02T17:47:39+00:00'
policy: {path: sppof.onnx, sha256: 10ed6bd564942e998efa074f7e1ea9f80fcf6c8eb74ada511ad5ed48def36a86}
settings:
  plant:
    model: crazyflie
    mass: 0.033
    gains: {xy_kp: 25.0, xy_ki: 0.0, z_kp: 25.0, z_ki: 15.0, tilt_limit_deg: 20.0, thrust_min: 20000.0}
    stream: null
    airframe: brushed
    oriented: true
  filter: robust
  detour: true
  duration: null
  action_scale: null
  sim: true
  disturbance: fan
  seed: 0
  faults: []
  poses: null
  interface: null
versions: {srlf: 0.3.0, python: 3.11.7, platform: Linux x86_64, numpy: 2.4.6, scipy: 1.17.1, osqp: 1.1.3, onnxruntime: 1.32.0,
  cflib: 0.1.34, motioncapture: '1.1'}
arena_path: lab.yaml
arena:
  version: 1
  bounds:
    min: [-2.0, -1.5, 0.0]
    max: [2.0, 1.5, 2.0]
  drone: {uri: 'radio://0/80/2M/E7E7E7E7E7', airframe: brushed, radius: 0.07, mass: 0.033, response: 1.0, delay: 0.03, resonance: null,
    start: null, calibrated: false}
  positioning: mocap
  mocap:
    type: vrpn
    hostname: 127.0.0.1
    body: cf1
    units: m
    up: z
    forward: auto
    client: auto
    options: {}
  safety: {margin: 0.03, disturbance: 1.0, max_speed: 1.5}
  reference:
    type: figure8
    center: [0.0, 0.0, 1.0]
    amplitude: [1.0, 0.5]
    period: 25.0
  obstacles:
  - name: east
    body: null
    motion: null
    motion_start: 0.0
    max_speed: null
    center: [1.0, 0.0, 1.0]
    shape: sphere
    radius: 0.1
  - name: north
    body: null
    motion: null
    motion_start: 0.0
    max_speed: null
    center: [0.5, 0.4330127, 1.0]
    shape: sphere
    radius: 0.1
  - name: west
    body: null
    motion: null
    motion_start: 0.0
    max_speed: null
    center: [-1.0, 0.0, 1.0]
    shape: sphere
    radius: 0.1
