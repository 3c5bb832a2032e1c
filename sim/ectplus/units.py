"""Conversions used at the edges. Multiply to get SI; divide to leave it."""

KMH = 1 / 3.6
KWH = 3.6e6
GRAVITY = 9.80665
HOUR_S = 3600.0


def clock(seconds: float) -> str:
    """Seconds of the service day as HH:MM:SS. Hours may pass 24."""
    minutes, second = divmod(round(abs(seconds)), 60)
    return f"{'-' if seconds < 0 else ''}{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"
