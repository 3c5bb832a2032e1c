"""Printing a table row by row, as the docs hold it."""


def heading(title, *columns):
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def off(ours, theirs, digits=3):
    return f"{100 * (ours / theirs - 1):+.{digits}f} %"
