"""Python policies, as users write them."""

PID = """
def act(state):
    return 6 * (state.reference_position - state.position) + 3.5 * (state.reference_velocity - state.velocity)
"""
# It heads for the goal, and goes round an obstacle that is near and ahead.
DODGER = """
import numpy as np

def act(state):
    wanted = state.position_error / max(np.linalg.norm(state.position_error) / 0.6, 0.7)
    x, y, _, distance = state.obstacles[0, 3:7]
    if distance < 0.6 and wanted[:2] @ (x, y) > 0:
        wanted[:2] += 0.5 * np.array([y, -x]) / distance
    return 4 * (wanted - state.velocity)
"""
# It lines up before each gate, and then aims past it.
RACER = """
import numpy as np

def act(state):
    center, normal = state.gates[0, :3], state.gates[0, 3:6]
    aside = center - (center @ normal) * normal
    aim = center + normal * (0.4 if np.linalg.norm(aside) < 0.08 else -0.6)
    return 4 * (1.5 * aim / max(np.linalg.norm(aim) * 2, 1) - state.velocity)
"""


def written(folder, text, name="mine.py"):
    (folder / name).write_text(text, encoding="utf-8")
    return str(folder / name)


def turning_bad(statement):
    """The PID, until it has flown for a second."""
    return PID.replace("    return", f"    if state.time > 1:\n        {statement}\n    return")
