# lsy_drone_racing's DroneRacing-v0 with control_mode state, on a course of four gates.
# List its four poles in the arena before any other obstacle that is not a gate.
version: 1
name: lsy-state
rate: 50 # env.freq
inputs:
  pos: [position]
  quat: [{term: quaternion, order: xyzw}]
  vel: [velocity]
  ang_vel: [{term: rates, frame: body}]
  target_gate: [gate_index]
  gates_pos: [{term: gates, order: listed, count: 4, fields: position}]
  gates_quat: [{term: gates, order: listed, count: 4, fields: quaternion}]
  gates_visited: [{term: constant, value: [1, 1, 1, 1]}] # srlf knows where each one is
  obstacles_pos: [{term: obstacles, order: listed, count: 4, fields: top}]
  obstacles_visited: [{term: constant, value: [1, 1, 1, 1]}]
action:
  type: position
  outputs: [x, y, z, vx, vy, vz, ax, ay, az, yaw, unused, unused, unused]
