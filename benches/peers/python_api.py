"""The installed wheel: its overhead, maximal covering against spopt, and its memory over many solves.

Usage: python_api.py COMMAND [DATA]. Without the folder of real areas it uses synthetic ones of their sizes.
"""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import goldenhour
import numpy
import pandas
import pulp
from spopt.locate import MCLP

from area import drives, is_severe, read


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    done = work()
    return time.perf_counter() - start, done


def area_of(name: str, patients: int) -> Path:
    if len(sys.argv) > 2:
        return Path(sys.argv[2], "areas", name)
    goldenhour.command("generate", "--patients", patients, "--out", name)
    return Path(name).resolve()


def frames(area: Path) -> dict[str, Any]:
    return {name: pandas.read_csv(area / f"{name}.csv", dtype={"id": str}) for name in ("hospitals", "demand")}


def overhead() -> None:
    """The command gets a new folder each time, so that both work out the travel times."""
    tables = frames(area_of("ohio-year", 72_000))
    job = goldenhour.Study("mistriage", **tables, method="evaluate").save("year")
    call: list[str | Path] = [sys.argv[1], "--quiet", "run", job, "--out"]
    pairs = [
        (
            timed(lambda: goldenhour.solve("mistriage", **tables, method="evaluate"))[0],
            timed(partial(subprocess.run, [*call, f"year/{turn}"], check=True, capture_output=True))[0],
        )
        for turn in range(9)
    ]
    ours, command = (statistics.median(times) for times in zip(*pairs, strict=True))
    print(
        f"Scoring today on {len(tables['demand'])} rows: `solve` takes {ours:.2f} s, and the command {command:.2f} s."
    )


def covering() -> None:
    """Both start from the same matrix in memory, and prove their answers."""
    area = area_of("ohio", 6000)
    seconds = drives(read(area, "demand"), read(area, "hospitals"))
    severe = numpy.array([is_severe(row) for row in read(area, "demand")])
    for name, times in [("all rows", seconds), ("the severe rows", seconds[severe])]:

        def ours(times: Any = times) -> Any:
            tables = {
                role: pandas.DataFrame({"id": range(size)})
                for role, size in zip(("demand", "hospitals"), times.shape, strict=True)
            }
            params = {"centers": 22, "depots": 0, "standard_min": 30}
            options: dict[str, Any] = {"ground_minutes": times / 60, "method": "exact", "solve": {"gap": 0}, **tables}
            return goldenhour.solve("coverage", params=params, **options).runs[0]

        def theirs(times: Any = times, has_results: bool = False) -> Any:
            model = MCLP.from_cost_matrix(times, numpy.ones(len(times)), service_radius=1800, p_facilities=22)
            return model.solve(pulp.PULP_CBC_CMD(msg=False), results=has_results).problem.objective.value()

        pairs = [(timed(ours), timed(theirs)) for _ in range(3)]
        (short, run), (long, covered) = sorted(pairs, key=lambda pair: pair[1][0] / pair[0][0])[1]
        print(f"Covering {name}: {run.metrics['covered']}, {run.status}, in {short:.2f} s.", end=" ")
        print(f"spopt: {covered:.0f} in {long:.1f} s. The median ratio of three is {long / short:.0f}.")
        print(
            f"With its lists of who is covered, as by default, spopt takes {timed(partial(theirs, times, True))[0]:.1f} s."
        )


def megabytes() -> float:
    status = Path("/proc/self/status").read_text().split()
    return int(status[status.index("VmRSS:") + 1]) / 1024


def loop() -> None:
    goldenhour.command("generate", "--hospitals", 20, "--patients", 300, "--out", "small")
    tables = frames(Path("small"))

    def solve(index: int) -> Any:
        return goldenhour.solve("coverage", **tables, params={"centers": 1 + index % 4, "depots": 0}).runs

    first, same, start = [solve(index) for index in range(4)], 0, time.perf_counter()
    for index in range(1000):
        same += solve(index) == first[index % 4]
        if index + 1 in (100, 500, 1000):
            print(
                f"After {index + 1} solves: {megabytes():.0f} MB, {time.perf_counter() - start:.0f} s, {same} the same."
            )
    with ThreadPoolExecutor(4) as pool:
        same = sum(runs == first[index % 4] for index, runs in enumerate(pool.map(solve, range(400))))
    print(f"After 400 more from four threads: {megabytes():.0f} MB, {same} the same.")


if __name__ == "__main__":
    loop()
    overhead()
    covering()
