"""Conversions used at the edges. Multiply to get SI; divide to leave it."""

KMH = 1 / 3.6
KWH = 3.6e6
GRAVITY = 9.80665
HOUR_S = 3600.0


def clock(seconds: float) -> str:
    """Seconds of the service day as HH:MM:SS. Hours may pass 24."""
    minutes, second = divmod(round(abs(seconds)), 60)
    return f"{'-' if seconds < 0 else ''}{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"


def exact_clock(seconds: float) -> str:
    """The same with its part of a second, if it has one, in as many digits as give back the very same number."""
    if seconds == int(seconds):
        return clock(seconds)
    minutes = int(seconds // 60)
    rest_s = seconds - 60 * minutes
    for digits in range(1, 20):
        text = f"{rest_s:0{digits + 3}.{digits}f}"
        if 60 * minutes + float(text) == seconds and float(text) < 60:
            break
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{text}"
