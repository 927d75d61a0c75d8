"""Fleet routing: the daily model's proven optima, and generated problems in continuous time."""

import csv
import json
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Table, measure
from keelway.io.examples import FOLDER
from keelway.io.problems.fleet import write_generated

# Each class's seeds, as many as the thesis has problems, and the seconds allowed and gap aimed at.
_CLASSES = {
    "b": ((1, 2, 3), 60, 0.01),
    "c": ((1, 2, 3), 60, 0.01),
    "d": ((1, 2, 3), 60, 0.01),
    "f": ((1, 2), 60, 0.01),
    "g": ((1, 2, 3), 60, 0.01),
    "h": ((1, 2), 300, 0.05),
}
# No setting of the solver was chosen with these.
_UNSEEN = range(101, 109)


def run(data: Path) -> Iterator[Table]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for method in "auto", "mip":  # These compile the kernels.
            _solve(FOLDER / "lng" / "problem.yaml", folder, "--method", method, "--time-limit", 3)
        yield _daily(data / "cases" / "fleet", folder)
        yield _continuous(folder)
        yield _unseen(folder)


def _solve(path: Path, folder: Path, *flags: object) -> tuple[dict, str]:
    seconds = measure("fleet", path, "-o", folder, *flags).seconds
    result = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    if result["faults"]:
        raise RuntimeError(f"the checker refuses the plan for {path.name}: {result['faults']}")
    return result, f"{seconds:.1f}"


def _generated(folder: Path, size: str, seed: int) -> tuple[dict, str]:
    _, limit, aim = _CLASSES[size]
    write_generated(path := folder / f"{size}-{seed}.yaml", size, seed)
    return _solve(path, folder, "--time-limit", limit, "--gap", aim)


def _daily(cases: Path, folder: Path) -> Table:
    table = Table(
        "The daily model",
        "The whole command `keelway fleet CASE --method mip`, with compiled kernels at hand.",
        ["Case", "Proven optimum", "Cost", "Status", "Seconds"],
    )
    with (cases / "expected.csv").open(encoding="utf-8") as stream:
        for row in csv.DictReader(stream):
            result, seconds = _solve(cases / row["file"], folder, *row["flags"].split())
            table.add(Path(row["file"]).stem, row["value"], f"{result['cost']:g}", result["status"], seconds)
    return table


def _continuous(folder: Path) -> Table:
    table = Table(
        "Continuous time",
        "The whole default command on the first seeds of each generated size class, which also guided the solver's "
        "settings. It is stopped by `--gap` at the aim or by `--time-limit`: 1% and 60 s, or for class h 5% and 300 s.",
        ["Class", "Seed", "Cost", "Lower bound", "Gap", "Seconds", "Within the aim"],
    )
    for size, (seeds, _, aim) in _CLASSES.items():
        for seed in seeds:
            result, seconds = _generated(folder, size, seed)
            figures = f"{result['cost']:,.1f}", f"{result['lower_bound']:,.1f}", f"{result['gap']:.2%}"
            table.add(size, seed, *figures, seconds, "yes" if result["gap"] <= aim + 1e-9 else "no")
    return table


def _unseen(folder: Path) -> Table:
    table = Table(
        "Other seeds",
        f"As above, on seeds {_UNSEEN[0]} to {_UNSEEN[-1]}, which played no part in choosing the settings.",
        ["Class", "Within 1% in 60 s", "Median seconds", "Most seconds", "Gaps of the rest"],
    )
    for size in "bcdfg":
        runs = [_generated(folder, size, seed) for seed in _UNSEEN]
        seconds = [float(taken) for _, taken in runs]
        wide = sorted(result["gap"] for result, _ in runs if result["gap"] > _CLASSES[size][2] + 1e-9)
        rest = ", ".join(f"{gap:.1%}" for gap in wide) or "none"
        table.add(
            size,
            f"{len(runs) - len(wide)} of {len(runs)}",
            f"{statistics.median(seconds):.1f}",
            f"{max(seconds):.1f}",
            rest,
        )
    return table
