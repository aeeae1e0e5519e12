"""How far along its reference a flight has come."""

ARRIVED_WITHIN = 0.2  # m of the reference's end
