"""Reading tables of poses, and making a flyable path of one."""
