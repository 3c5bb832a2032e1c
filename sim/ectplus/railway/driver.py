"""How people drive without advice."""

from ectplus.railway.settings import Settings, assumed


class Driver(Settings):
    """The habits of the `driver` strategy: run faster than the time needs, and give that time back near the stop."""

    in_hand_share: float = assumed(
        0.5, "Share of a run's spare time that is kept in hand: 0 is a steady speed, and 1 line speed", ge=0, le=1
    )
    coasting_share: float = assumed(
        0.0, "Share of the time in hand that is given back by coasting; the rest goes in a slow approach", ge=0, le=1
    )
    braking_ms2: float = assumed(0.6, "Usual deceleration; drivers brake harder only to keep time", ge=0.1, le=5)
