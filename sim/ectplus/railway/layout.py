"""A line as users describe it: stops, gradients and speed limits by kilometre."""

from typing import Literal

from ectplus.railway.settings import Settings, assumed, setting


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
    """A stretch of both tracks."""

    from_km: float = setting(..., "One end")
    to_km: float = setting(..., "The other end")
    branch: str = setting("main", "Branch that it is on")

    def covers(self, branch: str, km: float) -> bool:
        return branch == self.branch and min(self.from_km, self.to_km) <= km < max(self.from_km, self.to_km)


class SpeedLimit(Stretch):
    """Where limits overlap, the lowest holds."""

    limit_kmh: float = setting(..., "Speed limit", ge=5, le=600)


class Gradient(Stretch):
    """It takes the place of the gradient that heights give."""

    permille: float = setting(..., "Rise in m per km, going from from_km to to_km", ge=-150, le=150)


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
    """A double-track line, with branches if it has any."""

    name: str = setting("", "What it is")
    stops: tuple[Stop, ...] = setting(..., "The stops", min_length=2, max_length=5000)
    speed_limit_kmh: float = setting(..., "Speed limit wherever speed_limits gives none", ge=5, le=600)
    speed_limits: tuple[SpeedLimit, ...] = setting((), "Stretches with their own limit")
    gradients: tuple[Gradient, ...] = setting((), "Stretches with a known gradient")
    heights: tuple[Height, ...] = setting((), "Heights between stops")
    tracks: tuple[TrackCount, ...] = setting((), "Stretches that are not double track")
    block_m: float = assumed(2000.0, "Longest signal block between two platforms", ge=50, le=1e5)
    platform_m: float = assumed(200.0, "Length of a platform block, which ends at the stopping point", ge=10, le=2000)

    def branches(self) -> dict[str, list[Stop]]:
        """The stops of each branch, by rising kilometre."""
        branches: dict[str, list[Stop]] = {}
        for stop in self.stops:
            branches.setdefault(stop.branch, []).append(stop)
        return {name: sorted(stops, key=lambda stop: stop.km) for name, stops in branches.items()}
