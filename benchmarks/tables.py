"""Markdown tables, as the manual shows them."""

import sys
import warnings


def table(*heads):
    print(f"\n| {' | '.join(heads)} |\n{'| --- ' * len(heads)}|")


def row(*cells):
    def text(cell):
        return cell if isinstance(cell, str) else f"{float(f'{cell:.3g}'):,g}"

    print(f"| {' | '.join(map(text, cells))} |", flush=True)


def print_frame(title, frame, form):
    table(title, *frame.columns)
    for label, values in frame.iterrows():
        row(label, *map(form.format, values))


def print_tables(tables, usage):
    """Print those named on the command line, or all."""
    if not set(sys.argv[1:]) <= set(tables):
        sys.exit(usage)
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or tables:
        tables[name]()
