"""Python's values as the plain ones that a job holds."""

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any

from ._errors import refusal


def job_value(value: Any, key: str) -> Any:
    """In a table, None leaves a key out. In a list it lifts a limit, as `inf` does."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None:
        return math.inf
    if isinstance(value, bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(name): job_value(inner, name) for name, inner in value.items() if inner is not None}
    if isinstance(value, Iterable) and not isinstance(value, bytes) and not hasattr(value, "columns"):
        items = [job_value(item, key) for item in value]
        return sorted(items, key=str) if isinstance(value, set | frozenset) else items
    raise refusal(f"`{key}`", f"a {type(value).__name__} cannot be its value", "give a number, text or a list of them")
