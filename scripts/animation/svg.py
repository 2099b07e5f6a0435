"""Draws terminal screens, with their colour codes, as an animated SVG.

Each shape is written once, with a CSS animation that says when it is visible. A viewer that plays no
animation shows the last frame.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from html import escape
from typing import NamedTuple, Optional

CELL_WIDTH, CELL_HEIGHT, PADDING, TITLE_HEIGHT, GAP = 8.4, 19, 12, 26, 10
BACKGROUND, TITLE_BACKGROUND, FOREGROUND = "#1d2129", "#343b48", "#d8dee9"
COLOURS = {31: "#f07178", 32: "#a3d27a", 33: "#ebcb8b", 34: "#82aaff", 35: "#c792ea", 36: "#7fdbda"}
BOLD, DIM, UNDERLINE, REVERSE = 1, 2, 4, 7
# The codes that each code switches off.
ENDS = {22: {BOLD, DIM}, 24: {UNDERLINE}, 27: {REVERSE}, **{code: set(COLOURS) for code in range(30, 40)}}


class Screen(NamedTuple):
    title: str
    lines: list[str]
    cursor: Optional[tuple[int, int]]


class Frame(NamedTuple):
    screens: list[Screen]
    seconds: float


def apply(style: set[int], codes: str) -> set[int]:
    for code in map(int, codes.split(";")):
        style = set() if code == 0 else style - ENDS.get(code, set()) | {code}
    return style


def cells(column: int, y: int, count: int, colour: str) -> str:
    x, width = PADDING + column * CELL_WIDTH, count * CELL_WIDTH
    return f'<rect x="{x:.1f}" y="{y}" width="{width:.1f}" height="{CELL_HEIGHT}" fill="{colour}"/>'


def draw_text(text: str, column: int, y: int, style: set[int]) -> Iterator[str]:
    """Places each word by itself, so that columns line up in any font."""
    colour = next((COLOURS[code] for code in style if code in COLOURS), FOREGROUND)
    if REVERSE in style:
        yield cells(column, y, len(text), colour)
        colour = BACKGROUND
    look = "" if colour == FOREGROUND else f' fill="{colour}"'
    look += ' font-weight="bold"' * (BOLD in style) + ' opacity=".6"' * (DIM in style)
    look += ' text-decoration="underline"' * (UNDERLINE in style)
    for word in re.finditer(r"\S+", text):
        x, width = PADDING + (column + word.start()) * CELL_WIDTH, len(word[0]) * CELL_WIDTH
        yield f'<text x="{x:.1f}" y="{y + 14}" textLength="{width:.1f}"{look}>{escape(word[0])}</text>'


def draw_screen(screen: Screen, top: int) -> Iterator[str]:
    style: set[int] = set()
    top += TITLE_HEIGHT + PADDING
    for row, line in enumerate(screen.lines):
        column = 0
        for number, part in enumerate(re.split(r"\x1b\[([0-9;]+)m", line)):
            if number % 2:
                style = apply(style, part)
            elif part:
                yield from draw_text(part, column, top + row * CELL_HEIGHT, style)
                column += len(part)
    if screen.cursor:
        column, row = screen.cursor
        yield cells(column, top + row * CELL_HEIGHT, 1, FOREGROUND)


def height_of(screen: Screen) -> int:
    return TITLE_HEIGHT + 2 * PADDING + len(screen.lines) * CELL_HEIGHT


def draw_window(screen: Screen, top: int, width: int) -> str:
    return (
        f'<rect y="{top}" width="{width}" height="{height_of(screen)}" rx="6" fill="{BACKGROUND}"/>'
        f'<rect y="{top}" width="{width}" height="{TITLE_HEIGHT}" rx="6" fill="{TITLE_BACKGROUND}"/>'
        f'<text x="{width // 2}" y="{top + 18}" text-anchor="middle">{screen.title}</text>'
    )


def keyframes(visible: tuple[int, ...], frames: list[Frame]) -> str:
    """For a shape that is in the frames with these numbers."""
    total, elapsed, steps = sum(frame.seconds for frame in frames), 0.0, ""
    for number, frame in enumerate(frames):
        if number == 0 or (number in visible) != (number - 1 in visible):
            steps += f"{100 * elapsed / total:.2f}%{{opacity:{int(number in visible)}}}"
        elapsed += frame.seconds
    return steps


def animate(frames: list[Frame], columns: int) -> str:
    width, height, tops, windows = round(columns * CELL_WIDTH) + 2 * PADDING, -GAP, [], []
    for screen in frames[0].screens:
        tops.append(height + GAP)
        windows.append(draw_window(screen, tops[-1], width))
        height += GAP + height_of(screen)

    frames_of = defaultdict(list)
    for number, frame in enumerate(frames):
        for screen, top in zip(frame.screens, tops):
            for shape in draw_screen(screen, top):
                frames_of[shape].append(number)
    # Rectangles come first, since they lie behind the text.
    groups = defaultdict(list)
    for shape in sorted(frames_of, key=lambda shape: shape.startswith("<text")):
        groups[shape.startswith("<text"), tuple(frames_of[shape])].append(shape)

    seconds = sum(frame.seconds for frame in frames)
    rules = [
        f"g{{animation:{seconds:.2f}s step-end infinite}}",
        "@media(prefers-reduced-motion){g{animation:none!important}}",
    ]
    shapes = []
    for number, ((_, visible), group) in enumerate(groups.items()):
        rules.append(f"@keyframes k{number}{{{keyframes(visible, frames)}}}")
        hidden = "" if len(frames) - 1 in visible else ' opacity="0"'
        shapes.append(f'<g style="animation-name:k{number}"{hidden}>{"".join(group)}</g>')
    font = f'font-family="Menlo, DejaVu Sans Mono, monospace" font-size="14" fill="{FOREGROUND}"'
    size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    start = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>'
    return "\n".join([start, "<style>", *rules, "</style>", *windows, *shapes, "</svg>"])
