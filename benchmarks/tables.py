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


def print_tables(usage, *tables):
    """Print those named on the command line, or all."""
    by_name = {each.__name__: each for each in tables}
    if not set(sys.argv[1:]) <= set(by_name):
        sys.exit(f"{usage}\nIts tables are: {' '.join(by_name)}")
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
