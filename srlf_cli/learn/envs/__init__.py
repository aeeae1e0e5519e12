"""The parts of the Gymnasium environments."""
