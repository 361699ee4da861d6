"""The papers' own integer programs, solved by HiGHS's branch and cut.

Usage: highs_papers.py JOB SECONDS, for a `mistriage` or `coverage` job of one run. Prints a JSON object with the
objective, the bound and the solver's seconds. Building the program is not timed.
"""

import json
import math
import sys
import time
from pathlib import Path
from typing import Any

import highspy
import numpy
import tomllib

from area import drives, flights, is_severe, read

FREE = math.inf


class Program:
    """An integer program over variables between 0 and 1."""

    def __init__(self) -> None:
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)

    def variables(self, costs: Any, binary: bool) -> Any:
        count, first = len(costs), self.highs.getNumCol()
        columns = numpy.arange(first, first + count, dtype=numpy.int32)
        self.highs.addVars(count, numpy.zeros(count), numpy.ones(count))
        self.highs.changeColsCost(count, columns, numpy.asarray(costs, dtype=float))
        self.highs.changeColsIntegrality(count, columns, numpy.full(count, binary, dtype=numpy.uint8))
        return columns

    def row(self, least: float, most: float, *terms: tuple[Any, Any]) -> None:
        """Each term is some columns, with one coefficient for all or one for each."""
        parts = [numpy.broadcast_arrays(numpy.atleast_1d(columns), values) for columns, values in terms]
        columns, values = (numpy.concatenate([part[side] for part in parts]) for side in (0, 1))
        self.highs.addRow(least, most, len(columns), columns.astype(numpy.int32), values.astype(float))

    def solve(self, seconds: float, gap: float) -> dict[str, float | None]:
        for option, value in [("time_limit", seconds), ("mip_rel_gap", gap), ("threads", 2)]:
            self.highs.setOptionValue(option, value)
        began = time.perf_counter()
        self.highs.run()
        info = self.highs.getInfo()
        found = {"objective": info.objective_function_value, "bound": info.mip_dual_bound}
        finite = {name: abs(value) if math.isfinite(value) else None for name, value in found.items()}
        return {**finite, "seconds": time.perf_counter() - began}


def mistriage(area: Path, params: dict[str, float]) -> Program:
    """The trauma centre location problem of Hirpara and others (2022), with no limit on flights.

    Each patient has a variable for each hospital that may be the nearest centre, and one for the nearest other
    hospital. With no limit on flights, the nearest centre decides under-triage, so the paper's variables for it are
    substituted out. Assignments are continuous, and each big M is as small as it can be: all three help the solver.
    """
    patients, hospitals = read(area, "demand"), read(area, "hospitals")
    ground, air = drives(patients, hospitals), flights(patients, hospitals)
    severe = sum(map(is_severe, patients))
    access, bypass = 60 * params["access_min"], 60 * params["bypass_min"]
    program, nothing = Program(), numpy.zeros(len(hospitals))
    centres = program.variables(nothing, True)
    program.row(1, len(hospitals) - 1, (centres, 1))

    def nearest(times: Any, costs: Any, of_centres: bool) -> Any:
        assigned, order = program.variables(costs, False), numpy.argsort(times, kind="stable")
        sign, shift = (1, 0) if of_centres else (-1, 1)
        program.row(1, 1, (assigned, 1))
        for rank, site in enumerate(order):
            program.row(-FREE, shift, (assigned[site], 1), (centres[site], -sign))
            program.row(-FREE, 1 - shift, (assigned[order[rank + 1 :]], 1), (centres[site], sign))
        return assigned

    admitted = []
    for patient, times, flown in zip(patients, ground, air, strict=True):
        if is_severe(patient):
            is_late = (times > access) & (flown + 15 * 60 > access)
            admitted.append(nearest(times, is_late * 0.8 / severe, True))
        else:
            centre, other = nearest(times, nothing, True), nearest(times, nothing, False)
            over = program.variables([0.2 / (len(patients) - severe)], True)
            program.row(-FREE, bypass, (other, times), (centre, -times), (over, bypass - numpy.ptp(times)))
    for centre, volume in zip(centres, numpy.transpose(admitted), strict=True):
        program.row(0, FREE, (volume, 1), (centre, -params["min_volume"]))
        program.row(-FREE, 0, (volume, 1), (centre, -params["max_volume"]))
    return program


def coverage(area: Path, params: dict[str, float]) -> Program:
    """TRAMAH, of Branas and ReVelle (2001), with a variable for each pair of a centre and a depot."""
    patients = [row for row in read(area, "demand") if is_severe(row)]
    hospitals, bases, standard = read(area, "hospitals"), read(area, "bases"), 60 * params["standard_min"]
    program = Program()
    centres, depots = (program.variables(numpy.zeros(len(sites)), True) for sites in (hospitals, bases))
    pairs = program.variables(numpy.zeros(len(hospitals) * len(bases)), False).reshape(len(hospitals), -1)
    program.row(0, params["centers"], (centres, 1))
    program.row(0, params["depots"], (depots, 1))
    for (centre, depot), pair in numpy.ndenumerate(pairs):
        program.row(-FREE, 0, (pair, 1), (centres[centre], -1))
        program.row(-FREE, 0, (pair, 1), (depots[depot], -1))
    covered = program.variables(numpy.full(len(patients), -1 / len(patients)), False)
    legs = zip(
        covered, drives(patients, hospitals), flights(patients, hospitals), flights(patients, bases), strict=True
    )
    for row, ground, onward, outward in legs:
        by_air = pairs[onward[:, None] + outward[None, :] <= standard]
        program.row(-FREE, 0, (row, 1), (centres[ground <= standard], -1), (by_air, -1))
    return program


def main(path: Path, seconds: float) -> None:
    job = tomllib.loads(path.read_text(encoding="utf-8"))
    formulate = {"mistriage": mistriage, "coverage": coverage}[job["model"]]
    print(json.dumps(formulate(path.parent / job["area"]["dir"], job["params"]).solve(seconds, 0.001)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]))
