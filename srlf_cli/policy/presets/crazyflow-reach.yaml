# Crazyflow's ReachPosEnv under NormalizeActions.
version: 1
name: crazyflow-reach
rate: 500 # freq
goal: [0, 0, 1] # the middle of its goals
inputs:
  pos: [position]
  quat: [{term: quaternion, order: xyzw}]
  vel: [velocity]
  ang_vel: [{term: rates, frame: body}]
  difference_to_goal: [position_error]
action:
  type: attitude
  outputs: [roll, pitch, yaw, thrust]
  clip: 1 # without NormalizeActions, delete clip, scale and offset
  scale: [1.57079632679, 1.57079632679, 1.57079632679, 0.21436484] # thrust spans 0.051 to 0.48 N
  offset: [0, 0, 0, 0.26563516]
  mass: 0.03206 # cf2x_L250 weighs 0.0328 kg, and its default model gives 2.3 % more thrust than it is asked for
