# Crazyflow's FigureEightEnv under NormalizeActions. It sees where it is, so give it a path like the one it learned.
version: 1
name: crazyflow-figure8
rate: 500 # freq
inputs:
  pos: [position]
  quat: [{term: quaternion, order: xyzw}]
  vel: [velocity]
  ang_vel: [{term: rates, frame: body}]
  local_samples: [{term: points_ahead, count: 10, spacing: 0.1}]
action:
  type: attitude
  outputs: [roll, pitch, yaw, thrust]
  clip: 1 # without NormalizeActions, delete clip, scale and offset
  scale: [1.57079632679, 1.57079632679, 1.57079632679, 0.21436484] # thrust spans 0.051 to 0.48 N
  offset: [0, 0, 0, 0.26563516]
  mass: 0.03206 # cf2x_L250 weighs 0.0328 kg, and its default model gives 2.3 % more thrust than it is asked for
