"""Position decks other than the one in use. Each would feed the aircraft's estimator a place of its own."""

from typing import NamedTuple

from srlf_cli.hardware.crazyflie.link import Link
from srlf_cli.hardware.preflight.checklist import Check, Verdict
from srlf_cli.specs.positioning import PositionSource


class Deck(NamedTuple):
    name: str
    parameters: tuple[str, ...]  # any that is not zero says that it is fitted
    switch: str  # the parameter that lets it feed the estimator, from release 2026.08; empty if there is none
    harm: str


LIGHTHOUSE_DECK = Deck("Lighthouse", ("deck.bcLighthouse4",), "lighthouse.fwdToEstimator", "has its own origin")
_DECKS = (
    LIGHTHOUSE_DECK,
    Deck("Loco", ("deck.bcLoco", "deck.bcDWM1000"), "loco.fwdToEstimator", "is out by 10 cm"),
    Deck("Flow", ("deck.bcFlow", "deck.bcFlow2"), "", "takes whatever is below for the floor"),
    Deck("Z-ranger", ("deck.bcZRanger", "deck.bcZRanger2"), "", "takes whatever is below for the floor"),
)


def is_fitted(deck: Deck, link: Link) -> bool:
    return any(link.has(name) and link.read(name) for name in deck.parameters)


def check_decks(link: Link, source: PositionSource) -> Check:
    if source.on_board and not is_fitted(LIGHTHOUSE_DECK, link):
        return Check("decks", Verdict.FAIL, "no Lighthouse deck is fitted. Fit one, or set positioning: mocap.")
    others = _others(link, source)
    for deck in others:
        if not link.has(deck.switch):
            cure = "Take it off, or update the firmware to 2026.08." if deck.switch else "Take it off."
            return Check("decks", Verdict.FAIL, f"the {deck.name} deck {deck.harm}, and cannot be muted. {cure}")
    muted = " and ".join(deck.name for deck in others)
    return Check("decks", Verdict.OK, f"{muted} will be muted until a restart" if muted else "no other position deck")


def deck_settings(link: Link, source: PositionSource) -> dict[str, float]:
    """An earlier flight may have left Lighthouse muted."""
    wanted = {LIGHTHOUSE_DECK.switch: 1} if source.on_board else {}
    switches = wanted | {deck.switch: 0 for deck in _others(link, source)}
    return {name: value for name, value in switches.items() if link.has(name)}


def _others(link: Link, source: PositionSource) -> list[Deck]:
    return [deck for deck in _DECKS if is_fitted(deck, link) and not (source.on_board and deck is LIGHTHOUSE_DECK)]
