# RotorPy's QuadrotorEnv with control_mode cmd_vel.
version: 1
name: rotorpy-vel
rate: 100 # sim_rate
goal: [0, 0, 0]
observation:
  - position
  - velocity
  - {term: quaternion, order: xyzw}
  - {term: rates, frame: body}
action:
  type: velocity
  outputs: [x, y, z]
  clip: 1
  scale: 2 # m/s in RotorPy 3.0; versions 1.1 and 1.2 have 1.732
  velocity_gain: 1.5 # 1/s. RotorPy has 10, at 100 Hz and with no delay; here 2.5 already sets a trained policy swinging
