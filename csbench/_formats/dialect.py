"""Cutting a text table into lines and cells."""

import csv
import re
from dataclasses import dataclass

from csbench._core.errors import InputError
from csbench._formats.cells import is_number
from csbench._formats.options import Ambiguous, ReadOptions

#: The delimiter of a table whose cells are set apart by any run of blanks.
BLANKS = " "
#: The delimiter of a single column whose commas are decimal marks.
NOTHING = "\n"

_SAMPLE_LINES = 20
# The typographic minus sign, and the full-width forms that East Asian keyboards type.
_TO_ASCII = {0x2212: ord("-")} | {0xFEE0 + code: code for code in range(0x21, 0x7F)}
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_COMPLEX = re.compile(r"(?<=[0-9.]) *([-+]) +(?=[0-9.][-+0-9.,eE]*[ij]\b)")
_COMMENT = re.compile(r"\s*(?:%|```|#(?![A-Z/0]+[!?]|N/A|#+\s*(?:$|[,;\t])))")  # not Excel's errors
_WITH_COMMA = re.compile(r"[-+]?[0-9]+(?:,[0-9]+)?(?:[eE][-+]?[0-9]+)?")
_COMPLEX_WITH_COMMAS = re.compile(rf"{_WITH_COMMA.pattern}(?:[-+][0-9]+(?:,[0-9]+)?[ij])?")
# No program writes the integers "-0" or "05", and no row of integers has an exponent.
_ONLY_A_FRACTION = re.compile(r"-0,|.*,0[0-9]|.*,[0-9]+(?:[eE]|[-+][0-9]+,)|.*,[0-9]{10}")


@dataclass(frozen=True)
class Line:
    """A line with something on it, and its number in the file."""

    number: int
    text: str

    def cells(self, delimiter: str) -> list[str]:
        """The line's cells, unquoted and trimmed."""
        text = self.text.replace("\t", " ").strip() if delimiter == BLANKS else self.text
        if delimiter == NOTHING:
            parts = [text.strip().strip('"')]
        elif '"' in text:
            parts = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        elif delimiter == BLANKS:
            parts = [part for part in text.split(BLANKS) if part]
        else:
            parts = text.split(delimiter)
        return [part.strip() for part in parts]


def split(text: str, options: ReadOptions) -> tuple[list[Line], str]:
    """A table's lines, without comments and blank ones, and its delimiter."""
    octave_types = re.findall(r"^# type: (.*)", text, re.MULTILINE)
    if octave_types not in ([], ["matrix"]) or (octave_types and "# ndims:" in text):
        raise InputError("this is Octave's own text format; save it with the option -v7")
    text = text if text.isascii() else text.translate(_TO_ASCII)
    if "i" in text or "j" in text:
        text = _SPACED_COMPLEX.sub(r"\1", text)
    lines: list[Line] = []
    for number, line in enumerate(text.split("\n"), 1):
        if lines and line.count('"') % 2 and lines[-1].text.count('"') % 2:
            # A quoted heading may have a line break in it.
            lines[-1] = Line(lines[-1].number, f"{lines[-1].text} {line}")
        elif not _is_blank(line) and not _COMMENT.match(line):
            lines.append(Line(number, line))
    declared = re.fullmatch(r'"?sep=(.)"?[\s,;]*', lines[0].text, re.IGNORECASE) if lines else None
    lines = lines[1:] if declared else lines
    if not lines:
        raise InputError("it holds no numbers")
    return lines, declared[1] if declared else _delimiter(lines, options)


def _is_blank(line: str) -> bool:
    # A lone pair of quotes is how pandas writes a missing value in a single column.
    return line.strip() != '""' and not line.strip(' \t,;"\xa0\x0c')


def _delimiter(lines: list[Line], options: ReadOptions) -> str:
    # Titles and headings come first and may hold any punctuation, so the later lines decide.
    later = lines[len(lines) // 2 :]
    sample = [_QUOTED.sub("0", line.text) for line in later[:_SAMPLE_LINES]]
    for delimiter in ";|":
        if 2 * sum(delimiter in line for line in sample) > len(sample):
            return delimiter
    if 2 * sum(bool(re.search(r"[^,\s] *\t\s*[^,\s]", line)) for line in sample) > len(sample):
        return "\t"
    if _is_one_column_with_commas(lines, options):
        return NOTHING
    if not any("," in _QUOTED.sub("", line.text) for line in later):
        return BLANKS
    words = [line.split() for line in sample]
    if all(len(row) > 1 and all(map(_COMPLEX_WITH_COMMAS.fullmatch, row)) for row in words):
        return BLANKS
    return ","


def _is_one_column_with_commas(lines: list[Line], options: ReadOptions) -> bool:
    """Whether lines such as ``1,5`` are one number each, and not two."""
    texts = [line.text.strip() for line in lines]
    start = next((i for i, text in enumerate(texts) if _COMPLEX_WITH_COMMAS.fullmatch(text)), None)
    if start is None or options.decimal == ".":
        return False
    headings = lines[start - 1].cells(",") if start else []
    body = [text for text in texts[start:] if any(map(is_number, [text, *text.split(",")]))]
    if not all(map(_COMPLEX_WITH_COMMAS.fullmatch, body)) or not any("," in t for t in body):
        return False
    if options.decimal == "," or any(_ONLY_A_FRACTION.match(text) for text in body):
        return len(headings) != 2 or options.decimal == "," or not all("," in t for t in body)
    if options.ndim == 2 or (len(headings) == 2 and all("," in text for text in body)):
        return False
    if len(headings) == 1 or not all("," in text for text in body):
        return True
    if options.ndim == 1 and len(body) > 1 and options.column is None and options.index is None:
        raise Ambiguous(
            f'line {lines[start].number}: "{body[0]}" could be one number or two; set the option '
            'decimal to "," for one, or column to 1 or 2 for two',
            "decimal",
        )
    return False
