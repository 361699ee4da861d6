"""Frames and arrays as the tables that the reader takes. pandas and NumPy are imported only when one is given."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import refusal

if TYPE_CHECKING:
    import pandas

# A double holds every whole number up to this.
WHOLE = 9e15


def is_frame(value: object) -> bool:
    return any(kind.__module__.startswith("pandas") and kind.__name__ == "DataFrame" for kind in type(value).__mro__)


def _cells(column: pandas.Series[Any]) -> bytes | list[str]:
    kind = getattr(column.dtype, "kind", "O")
    if kind in "fiu":
        numbers = column.to_numpy(dtype="float64", na_value=float("nan"))
        if kind == "f" or not (abs(numbers) >= WHOLE).any():
            return numbers.tobytes()
    texts = list(map(str, column.tolist()))
    for row in column.isna().to_numpy().nonzero()[0]:
        texts[row] = ""
    return texts


def _positions(frame: Any) -> dict[str, pandas.Series[Any]]:
    """The latitude and longitude of a GeoDataFrame's points, or of its other shapes' centroids."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Geometry is in a geographic CRS")
        points = frame.geometry if (frame.geom_type == "Point").all() else frame.geometry.centroid
    bounds = (points.to_crs(4326) if points.crs else points).bounds
    return {"lat": bounds["miny"], "lon": bounds["minx"]}


def columns_of(frame: pandas.DataFrame) -> list[tuple[str, pandas.Series[Any]]]:
    """Its columns, with those of a named index, and with a GeoDataFrame's geometry as `lat` and `lon`."""
    columns = [(str(name), column) for name, column in frame.items() if str(column.dtype) != "geometry"]
    if len(columns) < len(frame.columns) and hasattr(frame, "geom_type"):
        columns = [entry for entry in columns if entry[0].lower() not in ("lat", "lon")] + list(
            _positions(frame).items()
        )
    names = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return [(str(name), frame.index.get_level_values(str(name)).to_series()) for name in names] + columns


def table_of(frame: pandas.DataFrame) -> bytes:
    columns = columns_of(frame)
    return _native.table([name for name, _ in columns], [_cells(column) for _, column in columns])


def _ids(role: str, table: object, headers: Mapping[str, Any]) -> pandas.Series[Any]:
    own = headers.get(role) if isinstance(headers.get(role), Mapping) else {}
    name = str((own or {}).get("id") or headers.get(f"{role}.id") or headers.get("id") or "id")
    frame: Any = table
    for header, column in columns_of(frame) if is_frame(table) else []:
        if header.strip().lower() == name.lower():
            return column
    cause = f"an array has no ids, and `{role}` is not a frame with the column `{name}`"
    raise refusal(
        "ground_minutes", cause, "give such a frame, or give the times as a frame with ids for its rows and columns"
    )


def matrix_of(minutes: Any, demand: object, hospitals: object, headers: Mapping[str, Any]) -> bytes:
    """A ground matrix from a frame, long or wide, or from an array in the order of the two tables' rows."""
    import numpy
    import pandas

    if is_frame(minutes):
        is_numbered = isinstance(minutes.index, pandas.RangeIndex) and minutes.index.name is None
        is_long = "minutes" in [str(name).lower() for name in minutes.columns]
        frame = minutes if is_numbered or is_long else minutes.rename_axis(index="demand")
        return table_of(frame.replace(numpy.inf, numpy.nan))
    rows, sites = _ids("demand", demand, headers), _ids("hospitals", hospitals, headers)
    remedy = "give a row of minutes for each demand row, with a column for each hospital"
    try:
        times = numpy.asarray(minutes, dtype="float64")
    except (TypeError, ValueError):
        raise refusal("ground_minutes", "this is not a matrix of numbers", remedy) from None
    if times.shape != (len(rows), len(sites)):
        cause = f"its shape is {times.shape}, for {len(rows)} demand rows and {len(sites)} hospitals"
        raise refusal("ground_minutes", cause, "transpose it" if times.shape == (len(sites), len(rows)) else remedy)
    names = [str(int(id) if isinstance(id, float) and id.is_integer() else id) for id in sites.tolist()]
    columns = [numpy.where(column == numpy.inf, numpy.nan, column).tobytes() for column in times.T]
    return _native.table(["demand", *names], [_cells(rows), *columns])
