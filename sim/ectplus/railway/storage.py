"""Energy storage, on a train or beside the track."""

from ectplus.railway.settings import Settings, assumed, setting


class Storage(Settings):
    """A store that charges when the line voltage is high and discharges when it is low."""

    name: str = setting("", "What it is")
    units: int = setting(1, "Identical units working as one; 0 removes the store", ge=0, le=1000)
    capacity_kwh: float = setting(..., "Usable energy of one unit", gt=0, le=1e5)
    power_kw: float = setting(..., "Highest charging and discharging power of one unit", gt=0, le=1e5)
    efficiency: float = assumed(0.93, "Each way, converter included", gt=0, le=1)
    initial_charge: float = assumed(0.0, "State of charge at the start of the day, from 0 to 1", ge=0, le=1)
    charge_above_v: float | None = assumed(None, "By default a quarter of the way from no-load to the taper", gt=0)
    discharge_below_v: float | None = assumed(None, "By default the no-load voltage", gt=0)


class OnboardStorage(Storage):
    """A store on each unit of a train. It takes only that train's braking energy, and feeds only that train.

    It keeps its charge from one trip of the unit to the next.
    """

    mass_t: float = setting(..., "Mass of one unit of storage", ge=0, le=100)


class WaysideStorage(Storage):
    """A store beside the track, connected to both tracks."""

    km: float = setting(..., "Place")
    branch: str = setting("main", "Branch that the place is on")
