"""What a part yields, and how it gets into the manual."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from .programs import PROJECT

MANUAL = PROJECT / "docs/benchmark.md"
# Ends the name of each row of the build that `--against` names.
OTHER_BUILD = " (other build)"


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    # `None` is a cell that was not measured.
    rows: Mapping[str, Sequence[float | None]]

    def __str__(self) -> str:
        lines = [[self.title, *self.columns], ["---"] + ["---:"] * len(self.columns)]
        lines += [[name, *map(figure, values)] for name, values in self.rows.items()]
        return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


# Text is a paragraph.
Result = Table | str


def figure(value: float | None) -> str:
    if value is None:
        return "–"
    if value >= 100:
        return f"{value:,.0f}"
    return f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def ratios(tops: Sequence[float], bottoms: Sequence[float]) -> list[float]:
    return [top / bottom for top, bottom in zip(tops, bottoms, strict=True)]


def markdown(results: Iterable[Result]) -> str:
    return "\n\n".join(map(str, results)) + "\n"


def without_other_build(result: Result) -> Result:
    if isinstance(result, str):
        return result
    rows = {name: row for name, row in result.rows.items() if not name.endswith(OTHER_BUILD)}
    return replace(result, rows=rows)


def put_in_manual(part: str, results: Iterable[Result]) -> None:
    """Replaces what stands between the part's two marks."""
    opening = f"<!-- {part} -->\n"
    closing = f"<!-- /{part} -->\n"
    before, _, rest = MANUAL.read_text().partition(opening)
    if closing not in rest:
        raise RuntimeError(f"{MANUAL} lacks the lines {opening.strip()} and {closing.strip()}")
    after = rest.partition(closing)[2]
    text = markdown(map(without_other_build, results))
    MANUAL.write_text(f"{before}{opening}\n{text}\n{closing}{after}")
