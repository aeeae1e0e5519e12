# lsy_drone_racing's DroneRacing-v0 with control_mode attitude, on a course of four gates.
# List its four poles in the arena before any other obstacle that is not a gate.
version: 1
name: lsy-attitude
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
  type: attitude
  outputs: [roll, pitch, yaw, thrust]
  mass: 0.04338 # cf21B_500
