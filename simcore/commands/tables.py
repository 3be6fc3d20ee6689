"""Printing tables whole, however narrow the terminal, with users' text left as it is."""

import sys

from rich.cells import cell_len, set_cell_size

from analysis.text.estimates import Table


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_table(table: Table) -> None:
    columns = [[column.name, *column] for column in table.frame.iter_columns()]
    widths = [max(map(cell_len, column)) for column in columns]
    header, *rows = zip(*columns, strict=True)
    print(f"\n{table.title}\n{table.note}\n")
    for row in (header, ["-" * width for width in widths], *rows):
        print("  ".join(map(set_cell_size, row, widths)).rstrip())
