"""Turns a terminal's screen, with its colour codes, from stdin into an SVG on stdout."""

import re
import sys
from html import escape

WIDTH, HEIGHT, MARGIN = 8.4, 19, 16
PAPER, INK = "#1d2129", "#d8dee9"
COLOURS = {31: "#f07178", 32: "#a3d27a", 33: "#ebcb8b", 34: "#82aaff", 36: "#7fdbda"}
DIM, REVERSE = 2, 7


def apply(style: set[int], codes: str) -> set[int]:
    for code in map(int, codes.split(";")):
        if code == 0:
            style = set()
        elif code == 39 or code in COLOURS:
            style = style - COLOURS.keys()
        style = style | {code}
    return style


def draw(text: str, column: int, row: int, style: set[int]) -> str:
    x, y, width = MARGIN + column * WIDTH, MARGIN + row * HEIGHT, len(text) * WIDTH
    ink, shape = next((COLOURS[code] for code in style if code in COLOURS), INK), ""
    if REVERSE in style:
        shape = f'<rect x="{x:.1f}" y="{y}" width="{width:.1f}" height="{HEIGHT}" fill="{ink}"/>'
        ink = PAPER
    look = f'fill="{ink}"' + (' opacity=".6"' if DIM in style else "")
    place = f'x="{x:.1f}" y="{y + 14}" textLength="{width:.1f}"'
    return f'{shape}<text {place} {look} xml:space="preserve">{escape(text)}</text>'


def main() -> None:
    lines, shapes, columns = sys.stdin.read().rstrip().split("\n"), [], 0
    style: set[int] = set()
    for row, line in enumerate(lines):
        column = 0
        for number, part in enumerate(re.split(r"\x1b\[([0-9;]+)m", line)):
            if number % 2:
                style = apply(style, part)
            elif part:
                shapes.append(draw(part, column, row, style))
                column += len(part)
        columns = max(columns, column)
    size = f'width="{columns * WIDTH + 2 * MARGIN:.0f}" height="{len(lines) * HEIGHT + 2 * MARGIN}"'
    font = 'font-family="Menlo, DejaVu Sans Mono, monospace" font-size="14"'
    print(f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>')
    print(f'<rect {size} rx="8" fill="{PAPER}"/>', *shapes, "</svg>", sep="\n")


main()
