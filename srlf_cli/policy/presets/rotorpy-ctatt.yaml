# RotorPy's QuadrotorEnv with control_mode cmd_ctatt, on its stock Crazyflie.
version: 1
name: rotorpy-ctatt
rate: 100 # sim_rate
goal: [0, 0, 0]
observation:
  - position
  - velocity
  - {term: quaternion, order: xyzw}
  - {term: rates, frame: body}
action:
  type: attitude
  outputs: [thrust, roll, pitch, yaw]
  clip: 1
  scale: [0.2875, 3.14159265359, 3.14159265359, 3.14159265359] # thrust spans 0 to 0.575 N
  offset: [0.2875, 0, 0, 0]
  mass: 0.03
