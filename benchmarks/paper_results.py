"""What the paper's study finds for one system."""

from typing import NamedTuple

from srlf_cli.learn.evaluation.campaign import CaseResult, Flight
from srlf_cli.learn.systems import System
from srlf_cli.learn.training.run_folder import CurvePoint


class Studied(NamedTuple):
    system: System
    curves: list[list[CurvePoint]]  # one a training seed
    tests: dict[str, list[CaseResult]]  # by disturbance, one a training seed

    def flights(self, disturbance: str) -> list[Flight]:
        return [flight for result in self.tests[disturbance] for flight in result.flights]
