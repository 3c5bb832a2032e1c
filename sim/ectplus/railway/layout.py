"""A line as users describe it: stops, gradients and speed limits by kilometre."""

from collections.abc import Sequence
from typing import Literal

from pydantic import field_validator

from ectplus.railway.settings import Settings, assumed, setting

TIGHTEST_M = 10


class Stop(Settings):
    """A stop on one branch. A junction is listed once for each branch that meets there, under one name."""

    name: str = setting(..., "Name", min_length=1)
    km: float = setting(..., "Place", ge=-20_000, le=20_000)
    branch: str = setting("main", "Branch that the place is on")
    height_m: float | None = setting(None, "Height; the gradient is constant between known heights", ge=-500, le=6000)
    platforms: int = setting(1, "Platform tracks in each direction", ge=1, le=50)
    aliases: tuple[str, ...] = setting((), "Other names or ids that a timetable may use for it")
    latitude: float | None = setting(None, "Degrees north, for the map", ge=-90, le=90)
    longitude: float | None = setting(None, "Degrees east, for the map", ge=-180, le=180)


class Stretch(Settings):
    """A stretch of the line."""

    from_km: float = setting(..., "One end")
    to_km: float = setting(..., "The other end")
    branch: str = setting("main", "Branch that it is on")

    @property
    def span_km(self) -> tuple[float, float]:
        return (self.from_km, self.to_km) if self.from_km < self.to_km else (self.to_km, self.from_km)

    def covers(self, branch: str, km: float) -> bool:
        return branch == self.branch and self.span_km[0] <= km < self.span_km[1]


class Directed(Stretch):
    """A stretch that may concern the trains of one direction only."""

    direction: Literal["up", "down"] | None = setting(None, "up is towards higher km; both ways if empty")


class SpeedLimit(Directed):
    """Where limits overlap, the lowest holds."""

    limit_kmh: float = setting(..., "Speed limit", ge=5, le=600)


def _is_radius(radius_m: float | None) -> float | None:
    if radius_m and abs(radius_m) < TIGHTEST_M:
        raise ValueError(
            f"no train takes a curve of {abs(radius_m):g} m. Give the radius in m, or 0 for straight track"
        )
    return radius_m


class Gradient(Directed):
    """It takes the place of the gradient that heights give, and one with a direction that of one without."""

    permille: float = setting(..., "Rise in m per km, going from from_km to to_km", ge=-150, le=150)
    radius_m: float | None = setting(None, "For a profile that has its curves in the same rows")

    _radius = field_validator("radius_m")(_is_radius)

    @property
    def slope(self) -> float:
        """Rise per metre, towards higher km."""
        return self.permille / 1000 * (1 if self.to_km > self.from_km else -1)


class Curve(Directed):
    """Its resistance is Röckl's: 650 / (R - 55) per mille from a radius R of 300 m, and 500 / (R - 30) below that."""

    radius_m: float = setting(..., "Radius, of either sign; 0 is straight")

    _radius = field_validator("radius_m")(_is_radius)


class Tunnel(Directed):
    """A stretch where the air resists more."""

    air_factor: float = setting(..., "Factor on c v² in the running resistance; 1.5 to 3 is usual", ge=0.1, le=20)


class Break(Settings):
    """A place where the kilometres jump or restart. Results count on through it, as the line before it does."""

    km: float = setting(..., "Where it is, by the kilometres before it")
    becomes_km: float = setting(..., "The same place, by the kilometres after it")
    falling: bool = setting(False, "Whether the kilometres after it count down")
    branch: str = setting("main", "Branch that it is on")


class TrackCount(Stretch):
    """Trains meet only outside a stretch of one track; a stop at its end is outside."""

    count: int = setting(..., "Running tracks", ge=1, le=4)
    direction: Literal["up", "down"] | None = setting(None, "For one-way track: up is towards higher km")


class Height(Settings):
    """A known height between stops."""

    km: float = setting(..., "Place")
    height_m: float = setting(..., "Height", ge=-500, le=6000)
    branch: str = setting("main", "Branch that the place is on")


class Layout(Settings):
    """A line, with branches if it has any. It has two tracks unless `tracks` says otherwise."""

    name: str = setting("", "What it is")
    stops: tuple[Stop, ...] = setting(..., "The stops", min_length=2, max_length=5000)
    speed_limit_kmh: float = setting(..., "Speed limit wherever speed_limits gives none", ge=5, le=600)
    speed_limits: tuple[SpeedLimit, ...] = setting((), "Stretches with their own limit")
    gradients: tuple[Gradient, ...] = setting((), "Stretches with a known gradient")
    heights: tuple[Height, ...] = setting((), "Heights between stops")
    curves: tuple[Curve, ...] = setting((), "Curves, which add to the running resistance")
    tunnels: tuple[Tunnel, ...] = setting((), "Tunnels, which add to the resistance of the air")
    breaks: tuple[Break, ...] = setting((), "Breaks of chainage, in the order of the line")
    tracks: tuple[TrackCount, ...] = setting((), "Stretches that are not double track")
    block_m: float = assumed(2000.0, "Longest signal block between two platforms", ge=50, le=1e5)
    platform_m: float = assumed(200.0, "Length of a platform block, which ends at the stopping point", ge=10, le=2000)

    def profiles(self) -> dict[str, Sequence[Directed]]:
        """The rows that shape a train's motion, by key."""
        return {key: getattr(self, key) for key in ("speed_limits", "gradients", "curves", "tunnels")}

    def branches(self) -> dict[str, list[Stop]]:
        """The stops of each branch, by rising kilometre."""
        branches: dict[str, list[Stop]] = {}
        for stop in self.stops:
            branches.setdefault(stop.branch, []).append(stop)
        return {name: sorted(stops, key=lambda stop: stop.km) for name, stops in branches.items()}
