"""Choosing a filter by name."""

from collections.abc import Callable

from srlf_cli.arena.room import Room
from srlf_cli.files.errors import InputError
from srlf_cli.safety.baseline import NoFilter
from srlf_cli.safety.interface import FilterName, SafetyFilter
from srlf_cli.safety.paper import PaperFilter
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.filter import RobustFilter

_FILTERS: dict[FilterName, Callable[[Room, Plant], SafetyFilter]] = {
    "robust": RobustFilter,
    "paper": PaperFilter,
    "none": NoFilter,
}


def build_filter(name: FilterName, room: Room, plant: Plant) -> SafetyFilter:
    if name not in _FILTERS:
        raise InputError(f"There is no filter called {name!r}. Choose from {', '.join(_FILTERS)}.")
    return _FILTERS[name](room, plant)
