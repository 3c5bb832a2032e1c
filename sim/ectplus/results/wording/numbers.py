"""Numbers as a reader sees them."""

from typing import Any


def number(value: float | None, digits: int = 0, unit: str = "") -> str:
    if value is None or value != value:
        return "–"
    text = f"{round(float(value), digits) + 0.0:,.{digits}f}".replace("-", "−")
    return f"{text}\u00a0{unit}" if unit else text


def percent(share: float | None, digits: int = 1) -> str:
    return number(None if share is None else 100 * share, digits, "%")


def kwh(value: float) -> str:
    return number(value, 0 if abs(value) >= 10 or not value else 1, "kWh")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def written(column: Any, digits: int = 0, scale: float = 1) -> list[str]:
    return [number(None if value is None else value * scale, digits) for value in column]
