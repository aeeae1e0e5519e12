from srlf_cli.safety.band import Band
from srlf_cli.safety.predictor import Predictor


class BandWatch:
    def __init__(self, band: Band, mass: float) -> None:
        pass

    def check(self, memory: Predictor, trim: float) -> str:
        return ""
