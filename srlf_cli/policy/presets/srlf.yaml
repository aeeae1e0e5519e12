# srlf's own layout and the default: the state and the reference in, an acceleration and a yaw rate out.
version: 1
name: srlf
rate: 20
observation: [position, velocity, yaw, reference_position, reference_velocity, reference_yaw]
action: {type: acceleration, outputs: [x, y, z, yaw_rate]} # scaled by --action-scale, unless you add a `scale`
