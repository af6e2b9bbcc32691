"""Tables for a paper: booktabs rules, with each standard error beneath its estimate."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from pylatexenc.latexencode import unicode_to_latex

from service.presenting.excerpts import error_of, show_cell
from service.presenting.naming import JobNames
from service.presenting.tables import Cell, Column, ResultTable
from service.presenting.text import visible

# A table of more lines does not fit on a page, and becomes a longtable.
_LINES_ON_PAGE = 40
# A table of more columns is continued in further ones, each with the first column again.
_COLUMNS_ON_PAGE = 7
_MOST_ROWS = 2_000
_LONGEST_UNWRAPPED = 45
# In LaTeX's default font encoding these would print as other signs, or not at all.
_OWN_SPELLINGS = {"|": r"\textbar{}", '"': r"\texttt{\char34}", "[": "{[}", "*": "{*}", "-": "{-}"}
# Beside ASCII and accented letters, the signs that LaTeX can print with no further package.
_SIGNS = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ₀₁₂₃₄₅₆₇₈₉¹²³ßæÆøØœŒłŁåÅ−–—…±×·≤≥≈∞⊗°€£¥§µ‘’“”′"
_ACCENTED = re.compile(r"""\\[`'^"~=.cvuHr]\W?(\\i|[a-zA-Z])\W?""")


def to_latex(tables: Sequence[ResultTable], names: JobNames) -> str:
    """For `\\input`. Numbers are rounded for print; CSV and the workbook have every digit."""
    lines = [line for table in tables for part in _parts(table) for line in (*part, "")]
    packages = "booktabs,longtable" if r"\endhead" in lines else "booktabs"
    opening = [
        f"% rankspan: {names.caption()}".rstrip(": "),
        rf"% Needs \usepackage{{{packages}}}.",
    ]
    return "\n".join([*opening, *lines])


def escaped(text: str) -> str:
    """Text that prints as it stands and can run no command.

    A character that the default fonts lack is given by its code point, so that any engine
    compiles the table.
    """
    return "".join(map(_spelt, unicodedata.normalize("NFC", visible(text))))


def _spelt(character: str) -> str:
    if character in _OWN_SPELLINGS:
        return _OWN_SPELLINGS[character]
    spelt: str = unicode_to_latex(character, unknown_char_warning=False)
    usable = character.isascii() or character in _SIGNS or _ACCENTED.fullmatch(spelt)
    return spelt if usable and spelt.isascii() else f"{{[U+{ord(character):04X}]}}"


def _parts(table: ResultTable) -> Iterator[list[str]]:
    first, *others = (at for at, column in enumerate(table.columns) if column.style != "error")
    step = _COLUMNS_ON_PAGE - 1
    for start in range(0, max(len(others), 1), step):
        places = [first, *others[start : start + step]]
        yield _one_table(table, places, continued=start > 0)


def _one_table(table: ResultTable, places: Sequence[int], *, continued: bool) -> list[str]:
    rows, body = table.rows[:_MOST_ROWS], []
    for row in rows:
        body.append(_line([_cell(row[at], table.columns[at]) for at in places]))
        if any(errors := [error_of(table, row, at) for at in places]):
            body.append(_line([_number(error) for error in errors]))
    layout = "".join(_alignment([row[at] for row in rows]) for at in places)
    head = [r"\toprule", _line([escaped(table.columns[at].shown_as) for at in places]), r"\midrule"]
    caption = rf"\caption{{{escaped(table.title)}{' (continued)' if continued else ''}}}"
    if not continued:
        caption += rf"\label{{tab:{table.name}}}"
    note = table.note
    if len(rows) < len(table.rows):
        note += f" The first {len(rows):,} of {len(table.rows):,} rows are shown."
    notes = [rf"\par\smallskip{{\footnotesize {escaped(note.strip())}\par}}"] if note else []
    if len(body) > _LINES_ON_PAGE:
        opening = [rf"\begin{{longtable}}{{{layout}}}", rf"{caption} \\", *head, r"\endfirsthead"]
        return [*opening, *head, r"\endhead", *body, r"\bottomrule", r"\end{longtable}", *notes]
    opening = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        caption,
        rf"\begin{{tabular}}{{{layout}}}",
    ]
    return [*opening, *head, *body, r"\bottomrule", r"\end{tabular}", *notes, r"\end{table}"]


def _alignment(cells: Sequence[Cell]) -> str:
    lengths = [len(cell) for cell in cells if isinstance(cell, str)]
    if not lengths:
        return "r"
    return "l" if max(lengths) <= _LONGEST_UNWRAPPED else r"p{0.4\linewidth}"


def _cell(value: Cell, column: Column) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return escaped(value)
    return (
        show_cell(value, column) if isinstance(value, bool) else _number(show_cell(value, column))
    )


def _number(shown: str) -> str:
    """In math mode, for a true minus sign and a power of ten."""
    plain = shown.replace("−", "-").replace(",", "{,}").replace("%", r"\%")
    powers = re.sub(r"e([+-]\d+)", lambda power: rf"\times 10^{{{int(power[1])}}}", plain)
    return f"${powers}$" if shown else ""


def _line(cells: Sequence[str]) -> str:
    # The empty group keeps booktabs' rules from reading a bracket as their argument.
    return "{}" + " & ".join(cells) + r" \\"
