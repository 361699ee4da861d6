"""Maximal covering with spopt and CBC, on the drive times that goldenhour estimates by default.

Usage: spopt_covering.py AREA SITES MINUTES. Prints the rows covered.
"""

import csv
import sys
from pathlib import Path
from typing import Any

import numpy
import pulp
from spopt.locate import MCLP


def radians(table: Path) -> Any:
    with table.open(encoding="utf-8") as rows:
        return numpy.radians([[float(row["lat"]), float(row["lon"])] for row in csv.DictReader(rows)]).T


def main(area: Path, sites: int, minutes: float) -> None:
    lat, lon = radians(area / "demand.csv")[:, :, None]
    to_lat, to_lon = radians(area / "hospitals.csv")[:, None, :]
    haversine = numpy.sin((lat - to_lat) / 2) ** 2 + numpy.cos(lat) * numpy.cos(to_lat) * numpy.sin((lon - to_lon) / 2) ** 2
    seconds = numpy.floor(2 * 6371.0088 * numpy.arcsin(numpy.sqrt(haversine)) * 1.3 / 70 * 3600 + 0.5)
    model = MCLP.from_cost_matrix(seconds, numpy.ones(len(seconds)), service_radius=60 * minutes, p_facilities=sites)
    print(round(model.solve(pulp.PULP_CBC_CMD(msg=False), results=False).problem.objective.value()))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))
