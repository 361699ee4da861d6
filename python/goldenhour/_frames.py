"""Frames and arrays as the tables that the reader takes. pandas and NumPy are imported only when one is given."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import refusal

if TYPE_CHECKING:
    import pandas

# A double holds every whole number up to this.
WHOLE = 9e15
# The headers of ids in the layouts of a matrix, as against a hospital's id.
ID_HEADER = re.compile(r"|id|demand|name|objectid|(origin|from).*|.*[_ ]id|unnamed: 0", re.IGNORECASE)


def is_frame(value: object) -> bool:
    return any(kind.__module__.startswith("pandas") and kind.__name__ == "DataFrame" for kind in type(value).__mro__)


def id_text(value: object) -> str:
    """An id that pandas has made a float reads as it was."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _cells(column: pandas.Series[Any]) -> bytes | list[str]:
    kind = getattr(column.dtype, "kind", "O")
    if kind in "fiu":
        numbers = column.to_numpy(dtype="float64", na_value=float("nan"))
        if kind == "f" or not (abs(numbers) >= WHOLE).any():
            return numbers.tobytes()
    texts = [cell if type(cell) is str else id_text(cell) for cell in column.tolist()]
    for row in column.isna().to_numpy().nonzero()[0]:
        texts[row] = ""
    return texts


def _positions(frame: Any, own: Mapping[str, Any]) -> list[tuple[str, pandas.Series[Any]]]:
    """A point inside each of a GeoDataFrame's shapes. A row with no shape keeps its `own` position."""
    shapes = frame.geometry.to_crs(4326) if frame.crs else frame.geometry
    bounds = (shapes if (shapes.geom_type == "Point").all() else shapes.representative_point()).bounds
    sides = [("lat", bounds["miny"]), ("lon", bounds["minx"])]
    return [(name, side.where(side.notna(), own[name].to_numpy()) if name in own else side) for name, side in sides]


def columns_of(frame: pandas.DataFrame) -> list[tuple[str, pandas.Series[Any]]]:
    """Its columns, with those of a named index, and with a GeoDataFrame's geometry as `lat` and `lon`."""
    columns = [(id_text(name), column) for name, column in frame.items()]
    plain = [(name, column) for name, column in columns if str(column.dtype) != "geometry"]
    if len(plain) < len(columns) and hasattr(frame, "geom_type"):
        own = {name.lower(): column for name, column in plain if name.lower() in ("lat", "lon")}
        columns = [entry for entry in plain if entry[0].lower() not in own] + _positions(frame, own)
    levels = [(at, name) for at, name in enumerate(frame.index.names) if name is not None and name not in frame.columns]
    return [(str(name), frame.index.get_level_values(at).to_series()) for at, name in levels] + columns


def table_of(frame: pandas.DataFrame) -> bytes:
    columns = columns_of(frame)
    return _native.table([name for name, _ in columns], [_cells(column) for _, column in columns])


def _ids(role: str, table: Any, headers: Mapping[str, Any]) -> list[str] | None:
    own = headers.get(role) if isinstance(headers.get(role), Mapping) else {}
    name = str((own or {}).get("id") or headers.get(f"{role}.id") or headers.get("id") or "id").lower()
    columns = columns_of(table) if is_frame(table) else []
    return next((list(map(id_text, ids.tolist())) for header, ids in columns if header.strip().lower() == name), None)


def _with_ids(frame: pandas.DataFrame, rows: list[str] | None, sites: list[str] | None) -> pandas.DataFrame:
    """Names a matrix's index if that holds the demand's ids. Sorting or filtering leaves one that only looks so."""
    first = id_text(frame.columns[0]) if len(frame.columns) else ""
    if any(name is not None for name in frame.index.names) or frame.index.nlevels > 1:
        return frame
    if first not in (sites or []) and any(ID_HEADER.fullmatch(id_text(name)) for name in frame.columns):
        return frame
    labels = list(map(id_text, frame.index.tolist()))
    is_numbered = labels == list(map(str, range(len(frame))))
    if frame.index.dtype.kind not in "iu" or (first in (sites or []) and (not is_numbered or labels == rows)):
        return frame.rename_axis(index="demand")
    if is_numbered and first not in (sites or []):
        return frame
    remedy = "put the demand's ids in a first column or an index named `demand`, or give `to_numpy()` of the minutes"
    raise refusal("ground_minutes", "its index may be the demand's ids or only row numbers", remedy)


def matrix_of(minutes: Any, demand: object, hospitals: object, headers: Mapping[str, Any]) -> tuple[str, bytes]:
    """A ground matrix's file, from a frame, long or wide, or from an array in the order of the two tables' rows."""
    import numpy

    rows, sites = _ids("demand", demand, headers), _ids("hospitals", hospitals, headers)
    if is_frame(minutes):
        return "ground_minutes.csv", table_of(_with_ids(minutes, rows, sites).replace(numpy.inf, numpy.nan))
    if rows is None or sites is None:
        cause = f"an array has no ids, and `{'demand' if rows is None else 'hospitals'}` is not a frame with an `id`"
        raise refusal("ground_minutes", cause, "give such a frame, or give the times as a frame with ids")
    remedy = "give a row of minutes for each demand row, with a column for each hospital"
    try:
        given = numpy.asarray(minutes)
        times = given / numpy.timedelta64(1, "m") if given.dtype.kind == "m" else given.astype("float64", copy=False)
        if numpy.ma.is_masked(minutes):
            times = numpy.where(numpy.ma.getmask(minutes), numpy.nan, times)
    except (TypeError, ValueError):
        raise refusal("ground_minutes", "this is not a matrix of numbers", remedy) from None
    if times.shape != (len(rows), len(sites)):
        cause = f"its shape is {times.shape}, for {len(rows)} demand rows and {len(sites)} hospitals"
        raise refusal("ground_minutes", cause, "transpose it" if times.shape == (len(sites), len(rows)) else remedy)
    file = io.BytesIO()
    numpy.savez(file, minutes=times, demand=numpy.array(rows, dtype=str), hospital=numpy.array(sites, dtype=str))
    return "ground_minutes.npz", file.getvalue()
