"""What a page is made of. All text is plain: only the templates know HTML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from service.presenting.tables import ResultTable
from worker.schema import ResultWarning

Size = Literal["third", "half", "full"]


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar[str] = "paragraph"

    text: str
    muted: bool = False
    # The terminal prints a detail only with --verbose.
    detail: bool = False


@dataclass(frozen=True)
class Facts:
    kind: ClassVar[str] = "facts"

    values: Mapping[str, str]


@dataclass(frozen=True)
class Names:
    kind: ClassVar[str] = "names"

    title: str
    names: Sequence[str]


@dataclass(frozen=True)
class Code:
    kind: ClassVar[str] = "code"

    title: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Table:
    """Cells that are already text. A `ResultTable` becomes one when it is shown."""

    kind: ClassVar[str] = "table"

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    # The first columns hold text; the others hold numbers.
    text_columns: int = 1
    marked_rows: Sequence[int] = ()


@dataclass(frozen=True)
class Panel:
    title: str
    alt: str
    svg: bytes
    size: Size


@dataclass(frozen=True)
class Key:
    """An entry of a legend."""

    label: str
    colour: str
    symbol: str


@dataclass(frozen=True)
class Plot:
    """Separate panels, so that a narrow screen can stack them instead of shrinking their text."""

    kind: ClassVar[str] = "plot"

    title: str
    caption: str
    panels: Sequence[Panel]
    legend: Sequence[Key] = ()


Block = Paragraph | Facts | Names | Code | Table | ResultTable | Plot


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Badge:
    """A method and its figure, under the headline."""

    method: str
    figure: str
    tone: Literal["leading", "plain", "differing"]


@dataclass(frozen=True)
class Page:
    subject: str
    headline: str
    summary: Sequence[str]
    badges: Sequence[Badge]
    warnings: Sequence[ResultWarning]
    sections: Sequence[Section]
    version: str
