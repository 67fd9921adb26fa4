"""The dialect of a text table: its separator, decimal mark, header and first row of data."""

import csv
import itertools
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import mode

from dynconn.core.errors import InputError
from dynconn.data.clock import names_time
from dynconn.io.text.clock_times import CLOCK_TIME
from dynconn.io.text.decoding import decimal_marks, read_lines, to_number

ONE_COLUMN = "\x1f"
"""The separator of a table that has none."""

_SAMPLE_LINES, _SAMPLE_CHARACTERS, _LINES_PER_CELL = 400, 200_000, 50
_COMMENT = re.compile(r"[#%]+(\s|$)|//")
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"([^"]|"")*$')
_UNIT = re.compile(r"(?i)[\[(]?([mnuµμ]?[vs]|sec|seconds|[mc]?m|hz|a\.?u\.?|counts|-)?[\])]?")

Row = tuple[int, list[str]]
"""A line's number, from 1, and its cells."""
Header = list[str] | None


@dataclass(frozen=True)
class Dialect:
    """How a table is written, as its first lines show."""

    path: Path
    separator: str
    decimal: str
    header: Header
    numeric: list[bool]
    """Whether each column holds numbers."""
    first_line: int
    """The number of the line on which the data start."""
    remarks: list[str]

    @property
    def names(self) -> list[str]:
        return self.header or [""] * len(self.numeric)

    def lines(self) -> Iterator[tuple[int, str]]:
        """The numbered lines of data, blank ones included, without comments."""
        for number, line in _records(self.path):
            if number >= self.first_line and not _COMMENT.match(line):
                yield number, line

    def cells(self, number: int, line: str) -> list[str]:
        """The cells of a line, one for each column."""
        cells, width = split(line, self.separator), len(self.numeric)
        if any(cells[width:]):
            raise InputError(
                f"{self.path.name}, line {number}: it has {len(cells)} cells where the table has "
                f"{width} columns. Put quotes around a cell that contains {self.separator!r}."
            )
        return cells[:width] + [""] * (width - len(cells))

    def number(self, cell: str, line: int, column: str) -> float:
        """The number in a cell, or NaN if it is empty."""
        if (value := to_number(cell, self.decimal)) is None:
            raise InputError(
                f"{self.path.name}, line {line}: {cell!r} in column {column!r} is not a number. "
                "Correct it, or write NaN for a missing value."
            )
        return value


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes and padding."""
    if separator == " ":
        line = line.replace("\t", " ").strip()
    rows = csv.reader([line], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(rows, [])]


def _records(path: Path) -> Iterator[tuple[int, str]]:
    """The numbered lines of a file. A quoted cell that spans lines stays in one."""
    lines = enumerate(read_lines(path), 1)
    for number, line in lines:
        if line.count('"') % 2 and _OPEN_QUOTE.search(line) and not _COMMENT.match(line):
            for _, more in itertools.islice(lines, _LINES_PER_CELL):
                line += f" {more}"
                if line.count('"') % 2 == 0:
                    break
            else:
                raise InputError(f"{path.name}, line {number}: a quote is never closed. Close it.")
        yield number, line


def find_dialect(path: Path, expected: Collection[str] = (), one_column: bool = False) -> Dialect:
    """Work out a table's dialect from its first lines.

    A row with one of the `expected` names (lower case) is the header; otherwise the header is
    the row above the first numbers. `one_column` reads a bare "1,25" as one number, not two.
    """
    lines = _sample(path)
    separator, rows = _rows(lines, path.name, one_column)
    decimal, remarks = _decimal(rows, separator, path.name)
    later = [cells for _, cells in rows[len(rows) // 2 :]]
    numeric = _numeric_columns(later, decimal)
    start = _first_numbers(rows, numeric, decimal)
    start = _after_named_header(rows, start, len(numeric), expected) or start
    first_line = rows[start][0] if start < len(rows) else rows[-1][0] + 1
    above = [line for number, line in lines if number < first_line]
    header = _completed(_names(rows[:start], above, separator, len(numeric)), later, numeric)
    if (skipped := start - (header is not None)) > 0:
        remarks.append(f"{skipped} line(s) of titles or units above the data are skipped.")
    numeric += [False] * (len(header or numeric) - len(numeric))
    return Dialect(path, separator, decimal, header, numeric, first_line, remarks)


def _rows(lines: list[tuple[int, str]], name: str, one_column: bool) -> tuple[str, list[Row]]:
    """The separator, and the rows that are neither comments nor empty."""
    if not (body := {number: line for number, line in lines if not _COMMENT.match(line)}):
        raise InputError(f"{name}: it has no rows. Export it again.")
    texts = list(body.values())
    separator = _separator_of_bare_commas(texts, name, one_column) or _separator(texts)
    if not (rows := [(n, cells) for n in body if any(cells := split(body[n], separator))]):
        raise InputError(f"{name}: all its cells are empty. Export it again.")
    return separator, rows


def _decimal(rows: list[Row], separator: str, name: str) -> tuple[str, list[str]]:
    """The decimal mark, and a remark if it is a guess."""
    mark, *other = decimal_marks(cell for _, cells in rows for cell in cells[:50])
    if other and separator == ",":
        raise InputError(
            f"{name}: the commas in numbers such as 1,234 may mark decimals or thousands. "
            "Save it with a decimal point and without separators of thousands."
        )
    return mark, ["commas as in 1,234 are taken to mark decimals."] if other else []


def _completed(header: Header, rows: list[list[str]], numeric: list[bool]) -> Header:
    """A header may be one name short, because rows end in a separator or start with R's names."""
    if header is None or len(header) >= len(numeric):
        return header
    if not any(cells[-1] for cells in rows):
        return [*header, ""]
    return ["", *header] if not numeric[0] or all(row[0].isdecimal() for row in rows) else None


def _names(rows: list[Row], lines: list[str], separator: str, width: int) -> Header:
    """The header among the rows above the data, or else in the last of the lines above it.

    That line may be a comment, as by numpy.savetxt, or have names with spaces in them.
    """
    header = _header(rows, width)
    if not lines or (header and (separator != " " or len(header) <= width)):
        return header
    line = lines[-1].lstrip("#% ").rstrip()
    readings = [split(line, separator), re.split(r"\s{2,}|\t", line)]
    return next((names for names in readings if len(names) == width > 1), None)


def _sample(path: Path) -> list[tuple[int, str]]:
    lines, size = [], 0
    for number, line in _records(path):
        if line.strip() and not re.fullmatch(r'(?i)"?sep=.?"?', line):
            lines.append((number, line))
            size += len(line)
        if len(lines) >= _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(lines) > 20):
            break
    return lines


def _separator_of_bare_commas(lines: list[str], name: str, one_column: bool) -> str | None:
    """The separator of lines such as "1,25", which are one number or two; None for others."""
    numbers = [x for x in lines if to_number(x, ",") is not None or CLOCK_TIME.fullmatch(x.strip())]
    if "," not in "".join(numbers) or not set(lines[len(lines) // 2 :][:40]) <= set(numbers):
        return None
    if titles := lines[: lines.index(numbers[0])]:
        return "," if len(split(titles[-1], ",")) == 2 else ONE_COLUMN
    if one_column or any(re.search(r"^[^,]*$|,0\d|^-0,|e", line.strip()) for line in numbers):
        return ONE_COLUMN
    raise InputError(
        f"{name}: a line such as {numbers[0].strip()!r} may be two whole numbers or one with a "
        "decimal comma. Add a first line that names the column or columns."
    )


def _separator(lines: list[str]) -> str:
    """The separator that splits the later lines evenly and leaves the most cells as numbers."""

    def score(separator: str) -> float:
        rows = [split(line, separator) for line in lines[len(lines) // 2 :][:40]]
        width, count = Counter(map(len, rows)).most_common(1)[0]
        if separator != ONE_COLUMN and (width < 2 or 2 * count < len(rows)):
            return -1.0
        if separator in "\t;|":
            return 2.0
        cells = [cell for row in rows for cell in row[:50]]
        share = sum(_is_number(cell, ".") or _is_number(cell, ",") for cell in cells) / len(cells)
        spoilt = any(re.fullmatch(r"[-\d.e]+\s+[-\d.e]+|.*,|.*\".*", cell) for cell in cells)
        return 1.5 if separator == "," and not spoilt else share

    return max(["\t", ";", "|", ",", ONE_COLUMN, " "], key=score)


def _is_number(cell: str, decimal: str) -> bool:
    value = to_number(cell, decimal)
    return value is not None and not math.isnan(value)


def _numeric_columns(rows: list[list[str]], decimal: str) -> list[bool]:
    """For each column of the commonest width, whether it holds no more words than numbers."""

    def is_numeric(column: int) -> bool:
        cells = [row[column] for row in rows[:40] if column < len(row)]
        n_words = sum(to_number(cell, decimal) is None for cell in cells)
        return n_words <= sum(_is_number(cell, decimal) for cell in cells)

    return [is_numeric(column) for column in range(mode(map(len, rows)))]


def _after_named_header(rows: list[Row], start: int, width: int, expected: Collection[str]) -> int:
    """The row after the one with the most `expected` names and its units; 0 if there is none."""
    found = []
    for index, (_, cells) in enumerate(rows[: start + 1]):
        named = sum(cell.casefold() in expected for cell in cells)
        if named and 2 * sum(map(bool, cells)) > width and (index < start or named > 1):
            found.append((named, index + 1))
    after = max(found, default=(0, 0))[1]
    return after + (0 < after < start and all(map(_UNIT.fullmatch, rows[after][1])))


def _first_numbers(rows: list[Row], numeric: list[bool], decimal: str) -> int:
    """The first row that has numbers where the later ones do, and is not a header of numbers."""
    for index, (_, cells) in enumerate(rows):
        filled = list(filter(None, itertools.compress(cells, numeric)))
        found = [cell for cell in filled if _is_number(cell, decimal)]
        words = sum(to_number(cell, decimal) is None for cell in filled)
        labels = words and (words >= len(found) or all(map(str.isdecimal, found)))
        values = found or set(map(str.lower, filled)) == {"nan"}
        if len(cells) >= len(numeric) - 1 and values and not labels:
            below = [cell for _, others in rows[index + 1 : index + 20] for cell in others]
            names = _header(rows[:index], len(numeric)) or []
            unnamed = not len(found) <= len(names) <= len(numeric)
            return index + int(unnamed and _numbers_are_names(found, below, decimal))
    return _first_text(rows, len(numeric))


def _first_text(rows: list[Row], width: int) -> int:
    """The first row of data in a table without numbers: of clock times, or else below a header."""
    for column, cell in enumerate(rows[-1][1]):
        if CLOCK_TIME.fullmatch(cell):
            timed = [CLOCK_TIME.fullmatch("".join(cells[column:][:1])) for _, cells in rows]
            return list(map(bool, timed)).index(True)
    return 1 + next((i for i, row in enumerate(rows) if _header([row], width)), 0)


def _numbers_are_names(cells: list[str], below: list[str], decimal: str) -> bool:
    """Whether a first row of whole numbers labels the columns: 0 1 2, or 007 012."""
    if not all(map(str.isdecimal, cells)) or len(set(cells)) < len(cells):
        return False
    if any(re.match(r"0\d", cell) for cell in cells):
        return not any(re.match(r"0\d", cell) for cell in below)
    counting = len(cells) > 1 and all(int(c) == int(cells[0]) + i for i, c in enumerate(cells))
    fractional = 2 * sum(decimal in cell for cell in below) > len(below)
    return (counting and int(cells[0]) < 2 and (fractional or len(cells) > 3)) or (
        fractional and len(cells) > 2
    )


def _header(above: list[Row], width: int) -> Header:
    """The last of the rows above the data that names the columns; one of units does not."""
    candidates = [cells for _, cells in above if 2 * sum(map(bool, cells)) >= width]
    if len(candidates) > 1 and all(_UNIT.fullmatch(cell) for cell in candidates[-1]):
        *_, names, units = candidates
        if len(names) == len(units):
            stamped = f"{names[0]} ({units[0].strip('[]()')})"
            return [stamped if names_time(stamped) else names[0], *names[1:]]
    if not candidates or len(candidates[-1]) < width - 1:
        return None
    return candidates[-1]
