"""Tables of poses, in the layouts that labs have them: trajectories, recordings and other tools' logs."""
