"""Says what was read from a sheet and what was left out, so that a misreading can be seen."""

from tsrsr.sheets.outputs import Outputs
from tsrsr.sheets.runs import Runs
from tsrsr.sheets.spelling import listed, spans


def account_of(runs: Runs, outputs: Outputs) -> list[str]:
    grid, top, columns = runs.header
    titles = {j: " ".join(str(cell).split()) for j, cell in enumerate(grid.rows[top]) if cell}
    rows = _briefly(sorted(set(runs.rows.tolist()))) if len(runs.rows) else "no rows"
    settings = [titles.get(j, name) for name, j in columns.items() if name not in outputs.columns]
    results = [titles.get(columns[name], name) for name in outputs.columns]
    lines = [
        f"Read {grid.name}: {rows}, with the settings {listed(settings)} and the results "
        f"{listed(results)}."
    ]
    reasons: dict[str, list[int]] = {}
    for row, why in runs.left_out.items():
        reasons.setdefault(why, []).append(row)
    parts = [f"{_briefly(rows)} ({why})" for why, rows in reasons.items()]
    if spare := [title for j, title in titles.items() if j not in columns.values()]:
        parts.append(f"the column{'s' * (len(spare) > 1)} {listed(spare)}")
    return lines + [f"Left out: {'; '.join(parts)}."] * bool(parts)


def _briefly(rows: list[int]) -> str:
    text = spans("row", rows)
    return text if len(text) <= 100 else f"{len(rows)} rows from {rows[0]} to {rows[-1]}"
