"""Maximal covering of the severe rows with spopt and CBC.

Usage: spopt_covering.py AREA SITES MINUTES. Prints the rows covered.
"""

import sys
from pathlib import Path

import numpy
import pulp
from spopt.locate import MCLP

from area import drives, is_severe, read


def main(area: Path, sites: int, minutes: float) -> None:
    seconds = drives([row for row in read(area, "demand") if is_severe(row)], read(area, "hospitals"))
    model = MCLP.from_cost_matrix(seconds, numpy.ones(len(seconds)), service_radius=60 * minutes, p_facilities=sites)
    print(round(model.solve(pulp.PULP_CBC_CMD(msg=False), results=False).problem.objective.value()))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))
