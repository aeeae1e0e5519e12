"""Training, export and evaluation. Only this package imports torch.

Saved checkpoints name the classes in networks.py, sac.py and lagrangian.py by module, so those stay where they are.
"""
