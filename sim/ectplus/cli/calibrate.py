"""`ectplus calibrate`."""


def calibrate() -> None:
    """Fit a few values to a meter's readings."""
