"""Choosing a feed's routes."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from ectplus.errors import InputError, suggest
from ectplus.inputs.gtfs.feed import Feed
from ectplus.inputs.wording import listed

Mode = Literal["tram", "metro", "rail"]


class Route(NamedTuple):
    id: str
    name: str
    long_name: str
    type: int

    @property
    def mode(self) -> Mode | None:
        """From the basic and the extended route types. 110 is a replacement rail service, so not a train."""
        if self.type == 0 or 900 <= self.type < 1000:
            return "tram"
        if self.type in (1, 12) or 400 <= self.type < 700:
            return "metro"
        if self.type == 2 or (100 <= self.type < 200 and self.type != 110) or 300 <= self.type < 400:
            return "rail"
        return None

    @property
    def is_railway(self) -> bool:
        """Whether it is neither a metro nor a tram. Only a railway's trains are taken to divide on their way."""
        return self.mode in ("rail", None)

    def is_called(self, word: str) -> bool:
        return word.casefold() in {name.casefold() for name in (self.id, self.name, self.long_name) if name}

    def __str__(self) -> str:
        return self.id if self.name in ("", self.id) else f"{self.id} ({self.name})"


def read_routes(feed: Feed) -> dict[str, Route]:
    table = feed.table("routes.txt", ("route_id", "route_type"), ("route_short_name", "route_long_name"))
    return {
        route: Route(route, short or long, long, int(table.number("route_type", kind, 0, 9999)))
        for route, kind, short, long in table
    }


def choose(feed: Feed, routes: dict[str, Route], asked: Sequence[str]) -> set[str]:
    """The ids of the routes on rails asked for by id, or else by short or long name. By default, all."""
    on_rails = [route for route in routes.values() if route.mode]
    if not on_rails:
        kinds = listed(str(route.type) for route in routes.values()) or "none"
        raise InputError(
            f"{feed.place('routes.txt')}: no route is a tram, a metro or a railway (route types here: {kinds}). "
            "Use a feed with route_type 0, 1 or 2, or one of their extended types."
        )
    chosen, problems = set(), []
    for word in map(str.strip, asked):
        named = [route for route in routes.values() if route.is_called(word)]
        found = [routes[word]] if word in routes and routes[word].mode else named
        if not any(route.mode for route in found):
            cause = (
                f"route {word!r} has route_type {found[0].type}, which is no tram, metro or railway" if found else ""
            )
            cure = suggest(word, (name for route in on_rails for name in (route.id, route.name) if name))
            cure += " Give each route on its own." * ("," in word)
            problems.append(f"{feed.place('routes.txt')}: {cause or f'there is no route {word!r}'}. {cure}")
        chosen |= {route.id for route in found if route.mode}
    if problems:
        raise InputError(*problems)
    return chosen or {route.id for route in on_rails}
