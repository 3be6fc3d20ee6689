"""From a file of any kind to a sheet of text cells, before any header is looked for."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

import polars as pl

from planning.errors import suggestion
from simcore.inputs.maps.datasets import datasets_in
from simcore.inputs.maps.layers import Layer, align
from simcore.inputs.tables.decoding import ZIP_MARK, decode, unpacked
from simcore.inputs.tables.formats import other_format
from simcore.inputs.tables.json_tables import Geometry, feature_cells, is_json, read_json
from simcore.inputs.tables.source import Source
from simcore.inputs.values import fold
from simcore.scenario.inline_table import InlineTable, text_cells

LINE = "line"
LAYER = "layer"
ROWS_SEARCHED = 50

_WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")
_SERIAL_KEYS = {"fid", "ogc_fid", "objectid"}
# A comma comes last, and so loses a tie, since it may be a decimal comma.
_SEPARATORS = "\t;|,"

Recogniser = Callable[[str], bool]
"""Tells whether a cell looks like one of the headers that the caller hopes for."""


@dataclass(frozen=True)
class Sheet:
    """Rows that are not empty, each with its `LINE`. A cell past the end of its line is null.

    `headed` says that the first row is known to be the header. A map has `geometries`, in order,
    and `layers` names those that each lies in. Its positions are `in_degrees`, or else x and y in
    a `unit` of so many metres, if it states one.

    Columns that only arrange a map are `aside`, and are read only where a key names them. `keys`
    number a layer's features, and give way to any other column that could serve.
    """

    cells: pl.DataFrame
    decimal_point_likely: bool = True
    line_word: str = "line"
    headed: bool = False
    geometries: Sequence[Geometry] = ()
    layers: Sequence[tuple[str, ...]] = ()
    in_degrees: bool = True
    unit: float | None = None
    aside: frozenset[str] = frozenset()
    keys: frozenset[str] = frozenset()
    cuts_names: bool = False

    @classmethod
    def of_records(cls, cells: pl.DataFrame, geometries: Sequence[Geometry] = ()) -> "Sheet":
        """From cells with the header first. The rows below it count from 1."""
        tidied = cls.tidy(cells.with_row_index(LINE)).cells
        return cls(tidied, True, "feature" if geometries else "row", True, geometries)

    @classmethod
    def tidy(cls, cells: pl.DataFrame, *, point: bool = True, line_word: str = "line") -> "Sheet":
        text = pl.exclude(LINE)
        if cells.width > 1:
            untidy = cells.select(text.str.contains("[^ -~]|^ | $|  ").any()).row(0, named=True)
            some = pl.col([name for name in untidy if untidy[name]])
            single_spaced = some.str.normalize("NFC").str.replace_all(r"\s+", " ").str.strip_chars()
            cells = cells.with_columns(single_spaced).filter(pl.any_horizontal(text != ""))
        return cls(cells if cells.width > 1 else cells.clear(), point, line_word)

    def top_rows(self) -> list[list[str]]:
        rows = self.cells.drop(LINE).head(ROWS_SEARCHED).iter_rows()
        return [[cell or "" for cell in row] for row in rows]


def read_sheet(source: Source, recognise: Recogniser) -> Sheet:
    """The kind of file is told from its contents, since names mislead."""
    data = unpacked(source)
    datasets = datasets_in(source, data)
    if data.startswith(_WORKBOOK_MARKS) and not datasets:
        sheet = _from_workbook(source, data, recognise)
    elif source.keys.sheet is not None:
        raise source.error(
            f"is not a workbook, so it has no sheets. Remove {source.section}.sheet."
        )
    elif isinstance(source.path, InlineTable):
        cells = pl.read_csv(data, has_header=False, infer_schema=False, raise_if_empty=False)
        sheet = Sheet.of_records(cells.fill_null(""))
    elif data.startswith((b"PAR1", b"ARROW1")):
        sheet = _from_columnar(source, data)
    elif datasets:
        from simcore.inputs.maps.features import read_layers

        sheet = _from_map(source, read_layers(source, datasets))
    elif other := other_format(data):
        raise source.error("is {}, and is not read. {}".format(*other))
    elif is_json(text := decode(data, source), source):
        read = read_json(text, source)
        sheet = _from_map(source, [read]) if isinstance(read, Layer) else Sheet.of_records(read)
    else:
        sheet = _from_text(source, text, recognise)
    if sheet.cells.is_empty():
        raise source.error("is empty. Give a table with a header and at least one row.")
    return sheet


def header_scores(rows: Iterable[Sequence[str]], recognise: Recogniser) -> list[int]:
    return [sum(recognise(cell) for cell in row if cell) for row in rows]


def _from_map(source: Source, layers: Sequence[Layer]) -> Sheet:
    in_degrees, unit = align(source, layers)
    cells, geometries = feature_cells([each for layer in layers for each in layer.features])
    names = [layer.names for layer in layers for _ in layer.features if layer.names]
    if source.one_of_many and len(layers) == 1:  # Then `where` means another file's layers.
        names = []
    keys = frozenset(layer.key for layer in layers)
    aside = {key for key in keys if fold(key) in _SERIAL_KEYS}
    if names and LAYER not in map(fold, cells.row(0)):
        cells = cells.with_columns(pl.Series(LAYER, [LAYER, *(each[0] for each in names)]))
        aside.add(LAYER)
    return replace(
        Sheet.of_records(cells, geometries),
        layers=names,
        in_degrees=in_degrees,
        unit=unit,
        aside=frozenset(aside),
        keys=keys,
        cuts_names=any(layer.cuts_names for layer in layers),
    )


def _from_columnar(source: Source, data: bytes) -> Sheet:
    try:
        frame = pl.read_parquet(data) if data.startswith(b"PAR1") else pl.read_ipc(data)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise source.error("is a damaged Parquet or Arrow file. Save it again.") from None
    return Sheet.of_records(text_cells(frame))


def _from_workbook(source: Source, data: bytes, recognise: Recogniser) -> Sheet:
    import fastexcel

    try:
        workbook = fastexcel.read_excel(data)
        wanted, names = source.keys.sheet, workbook.sheet_names
        frames = {
            name: workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            for name in names
            if wanted is None or fold(name) == fold(wanted)
        }
    except fastexcel.FastExcelError:
        raise source.error("cannot be opened as a workbook. Save it as xlsx or CSV.") from None
    if not frames:
        raise source.error(f"has no sheet {wanted!r}. {suggestion(wanted or '', names)}")
    sheets = {
        name: Sheet.tidy(frame.to_polars().fill_null("").with_row_index(LINE, 1), line_word="row")
        for name, frame in frames.items()
        if frame.width
    }
    return sheets[_best_sheet(source, sheets, recognise)] if sheets else Sheet(pl.DataFrame())


def _best_sheet(source: Source, sheets: dict[str, Sheet], recognise: Recogniser) -> str:
    scores = {
        name: max(header_scores(sheet.top_rows(), recognise), default=-1)
        for name, sheet in sheets.items()
    }
    best, *rivals = (name for name, score in scores.items() if score == max(scores.values()))
    if rivals:
        raise source.error(
            f"the table could be on sheet {best!r} or {rivals[0]!r}. "
            f'Add sheet = "{best}" under [{source.section}].'
        )
    if len(sheets) > 1:
        source.note(f"read only sheet {best!r} of its {len(sheets)}.")
    return best


def _from_text(source: Source, text: str, recognise: Recogniser) -> Sheet:
    # One cell may list a whole path. The limit is the process's, so it is put back.
    limit = csv.field_size_limit(max(len(text), csv.field_size_limit()))
    try:
        # Excel's own hint. Its line stays, empty, so that line numbers hold.
        if hint := re.match(r'"?sep=(.)"?\n', text):
            separator, text = hint[1], text[hint.end() - 1 :]
        else:
            separator = max(_SEPARATORS, key=lambda mark: _fit(text, mark, recognise))
        cells = _split_plainly(text, separator)
        if cells is None:
            rows = _numbered_rows(text, separator)
            batches = iter(lambda: list(islice(rows, 50_000)), [])
            cells = pl.concat(map(_frame, batches), how="diagonal")
    except (csv.Error, ValueError) as error:
        raise source.error(f"cannot be split into rows: {error}. Check its quotes.") from None
    finally:
        csv.field_size_limit(limit)
    return Sheet.tidy(cells, point=separator == ",")


def _fit(text: str, separator: str, recognise: Recogniser) -> tuple[int, int]:
    lines = text[:100_000].split("\n")[:ROWS_SEARCHED]
    rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    split = [row for row in rows if len(row) > 1]
    return max(header_scores(split, recognise), default=0), len(split)


def _split_plainly(text: str, separator: str) -> pl.DataFrame | None:
    """All lines at once, unless some quotes do more than enclose a plain cell."""
    lines = pl.Series([text]).str.split("\n")[0]
    if '"' in text:
        mark = rf"\x{{{ord(separator):x}}}"
        cell = rf'("[^"{mark}]*"|[^"{mark}]*)'
        if not lines.str.contains(f"^{cell}({mark}{cell})*$").all():
            return None
        lines = lines.str.replace_all('"', "", literal=True)
    joints = int(lines.str.count_matches(separator, literal=True).to_numpy().max())
    cells: pl.DataFrame = lines.str.split_exact(separator, joints).struct.unnest()
    return cells.with_row_index(LINE, 1)


def _numbered_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    # Polars' own splitter loses line numbers, and cuts `a, "b, c"` at the quoted comma.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    for row in reader:
        if reader.line_num > line and _swallows_rows(row, separator):
            raise ValueError(f"a quote on line {line} is not closed")
        yield line, row
        line = reader.line_num + 1


def _swallows_rows(row: list[str], separator: str) -> bool:
    later_lines = (line for cell in row for line in cell.split("\n")[1:])
    return any(line.count(separator) >= max(len(row) - 1, 1) for line in later_lines)


def _frame(rows: list[tuple[int, list[str]]]) -> pl.DataFrame:
    lines, cells = zip(*rows, strict=True)
    columns = (pl.Series(str(at), each, pl.String) for at, each in enumerate(zip_longest(*cells)))
    return pl.DataFrame([pl.Series(LINE, lines), *columns])
