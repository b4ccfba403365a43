"""Print results as the Markdown tables that the docs hold."""

from collections.abc import Iterable, Mapping


def show(title: str, rows: Iterable[Mapping[str, object]]) -> None:
    table = list(rows)
    lines = [list(table[0]), ["---"] * len(table[0]), *(row.values() for row in table)]
    print(
        f"### {title}\n",
        *(f"| {' | '.join(map(str, line))} |" for line in lines),
        "",
        sep="\n",
        flush=True,
    )
