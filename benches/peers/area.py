"""An area's tables, with the travel times that goldenhour estimates by default, in whole seconds."""

import csv
from pathlib import Path
from typing import Any

import numpy

Table = list[dict[str, str]]


def read(area: Path, name: str) -> Table:
    with (area / f"{name}.csv").open(encoding="utf-8") as rows:
        return list(csv.DictReader(rows))


def is_severe(patient: dict[str, str]) -> bool:
    return "iss" not in patient or float(patient["iss"]) > 15


def kilometres(origins: Table, destinations: Table) -> Any:
    ends = [
        numpy.radians([[float(row["lat"]), float(row["lon"])] for row in table]).T for table in (origins, destinations)
    ]
    (lat, lon), (to_lat, to_lon) = ends[0][:, :, None], ends[1][:, None, :]
    haversine = (
        numpy.sin((lat - to_lat) / 2) ** 2 + numpy.cos(lat) * numpy.cos(to_lat) * numpy.sin((lon - to_lon) / 2) ** 2
    )
    return 2 * 6371.0088 * numpy.arcsin(numpy.sqrt(haversine))


def drives(origins: Table, destinations: Table) -> Any:
    return numpy.floor(kilometres(origins, destinations) * 1.3 / 70 * 3600 + 0.5)


def flights(origins: Table, destinations: Table) -> Any:
    return numpy.floor(kilometres(origins, destinations) / 193.12 * 3600 + 0.5)
