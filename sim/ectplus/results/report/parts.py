"""What a page is made of. Text here is plain; the template escapes it."""

import base64
import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ectplus.results.files import Table
from ectplus.results.warnings import warnings_in

if TYPE_CHECKING:
    from ectplus.engine.simulation import Day

Record = dict[str, Any]
MOST_ROWS = 200
"""A longer table is cut short on the page; its CSV file has every row."""


class Tile(NamedTuple):
    label: str
    value: str
    detail: str = ""


class Alert(NamedTuple):
    lead: str
    text: str
    grave: bool = False


def alerts_in(summary: Record) -> list[Alert]:
    return [Alert(each["lead"], each["text"], each["is_grave"]) for each in warnings_in(summary)]


@dataclass(frozen=True)
class Chart:
    """`views` are plotly figures by name. With more than one, the reader picks from a list labelled `choice`.

    The `key` marks the chart on the page. It is also the name by which users ask for it, unless it has a `name`.
    Those names are promised, and must not change. Charts that share a `name` are offered as the views of one.
    """

    kind: ClassVar[str] = "chart"
    key: str
    title: str
    caption: str
    views: Mapping[str, Record]
    choice: str = ""
    half: bool = False
    name: str = ""


@dataclass(frozen=True)
class Listing:
    """A table of ready-written cells. The first `names` columns are text, and the others figures."""

    kind: ClassVar[str] = "listing"
    title: str
    columns: Mapping[str, Sequence[str]]
    caption: str = ""
    names: int = 1
    folded: bool = False
    subtitles: Mapping[str, str] | None = None
    """Small print under the headers."""

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))


@dataclass(frozen=True)
class Trains:
    """The time-distance diagram and the trip charts of these days, which open with that of `strategy`.

    Working out every train's movement is slow for a large day, so it is left to whoever draws them.
    """

    kind: ClassVar[str] = "trains"
    days: "Mapping[str, Day]"
    strategy: str


@dataclass(frozen=True)
class SlowListing:
    """A listing that is slow to make for a large day, and so is made only when the report is written."""

    kind: ClassVar[str] = "slow listing"
    make: Callable[[], Listing]


PageBlock = Chart | Listing | SlowListing | Trains | None
"""None stands for one that this result has no data for."""


class Section(NamedTuple):
    key: str
    title: str
    intro: str
    blocks: Sequence[PageBlock]


@dataclass(frozen=True)
class Page:
    facts: list[str]
    headline: str
    detail: str
    tiles: list[Tile]
    alerts: list[Alert]
    sections: list[Section]


def rows_of(table: Table) -> list[Record]:
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def packed(content: object) -> str:
    """JSON, deflated and in base64: small, and with nothing in it that could end a script element."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode(), 5)).decode()
