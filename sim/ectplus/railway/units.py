"""The units that work the day's trips, and what they do between them."""

from ectplus.railway.settings import Settings, assumed, setting


class Units(Settings):
    """With this table units work trip after trip, and draw power where they stand, from 00:00 to 24:00.

    Shares are of the power that a unit's auxiliaries take in service, heating and cooling included.
    """

    turnaround_s: float = assumed(180.0, "Shortest time between two trips of a unit", ge=0, le=7200)
    longest_layover_s: float = assumed(3600.0, "A unit that waits longer for its next trip is stabled", ge=0, le=86_400)
    preparation_s: float = assumed(1800.0, "How long before leaving a stabled unit is switched on", ge=0, le=21_600)
    shutdown_s: float = assumed(900.0, "How long a unit stays as in a layover before it is stabled", ge=0, le=21_600)
    layover_share: float = assumed(1.0, "Share of the auxiliaries that is on between trips", ge=0, le=2)
    preparation_share: float = assumed(1.0, "Share of the auxiliaries that is on during preparation", ge=0, le=3)
    stabled_share: float = assumed(0.1, "Share of the auxiliaries that is on while stabled", ge=0, le=1)
    owned: int = setting(0, "Units in all; those that work no trip are of a working type, and stabled", ge=0, le=20_000)
    depots: tuple[str, ...] = setting((), "Stops at which units spend the night; by default where their trips end")
    empty_runs: bool = setting(True, "Whether a unit may run empty to another stop, where that saves a unit")
    empty_speed_kmh: float = assumed(50.0, "Steady speed of empty runs", ge=10, le=300)
    empty_share: float = setting(
        0.0, "Empty unit-km over those in service; what the empty runs leave of it is added as shunting", ge=0, le=0.5
    )
