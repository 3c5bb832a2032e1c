"""How trains are driven, and what disturbs them."""

from typing import Literal

from ectplus.railway.settings import Settings, assumed, seed_setting, setting, sourced
from ectplus.railway.strategies import StrategyName


class Control(Settings):
    """How trains are driven."""

    strategy: StrategyName = setting("network", "The driving strategy")
    link: Literal["live", "none"] = setting(
        "live", "With none, all advice is fixed before the day starts, and a train knows only its own lateness"
    )
    w1: float = sourced(0.6, "ect: weight of E_P in F (Urbaniak et al., 2019); E_R has w2 = 1 - w1", ge=0, le=1)
    fireflies: int = assumed(16, "ect, and network by firefly: size of the swarm", ge=2, le=500)
    iterations: int = assumed(30, "ect, and network by firefly: moves of the swarm", ge=1, le=5000)
    objective: Literal["paper", "grid"] = setting("paper", "ect: minimise the paper's F, or grid energy")
    optimiser: Literal["descent", "firefly"] = setting("descent", "network: its search")
    punctuality: float | None = setting(
        None,
        "smooth, network: plan for the random delays, and to have this share of arrivals in their window; 0 plans for "
        "energy alone, which is the default where drivers correct or there is no link",
        ge=0,
        le=1,
    )
    peak_weight: float = setting(0.0, "network: kWh that one kW less of 15-minute peak is worth", ge=0, le=1000)
    horizon_s: float = assumed(300.0, "network: how far ahead it re-plans when trains are late", ge=0, le=7200)
    seed: int | None = seed_setting("the search, and of the sample days that it plans for")


class Incident(Settings):
    """One train held at a stop. Nobody knows of it beforehand."""

    stop: str = setting(..., "Where")
    at_s: float = setting(..., "The first train timetabled to leave there at or after this time is held", ge=0)
    towards: str | None = setting(None, "Only a train that later calls at this stop")
    duration_s: float = setting(..., "How long it is held beyond its departure time", ge=0, le=21_600)


class Delays(Settings):
    """Random disturbances, and named incidents."""

    dwell_mean_s: float = setting(0.0, "Mean of the exponential time added to the shortest dwell", ge=0, le=600)
    departure_mean_s: float = setting(0.0, "Mean of the exponential delay at a trip's first stop", ge=0, le=3600)
    driver_error_pct: float = setting(0.0, "Standard deviation of a run's speed about the advice", ge=0, le=20)
    driver_corrects: bool = setting(
        False, "Every 10 s the driver is told anew how to arrive on time, and follows that with the same error"
    )
    reaction_s: float = setting(0.0, "How long a driver takes to start, and to act on a correction", ge=0, le=10)
    incidents: dict[str, Incident] = setting({}, "Incidents, by name")
    seed: int | None = seed_setting("the random delays and drivers' errors")

    @property
    def are_random(self) -> bool:
        return bool(self.dwell_mean_s or self.departure_mean_s or self.driver_error_pct)
