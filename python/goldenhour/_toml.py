"""Python's values as the text of a job."""

import json
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ._errors import refusal


def _key(key: object) -> str:
    return str(key) if re.fullmatch(r"[\w-]+", str(key), re.ASCII) else value_text(str(key), "a key")


def _entries(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {value_text(value, key)}" for key, value in table.items() if value is not None]


def value_text(value: Any, key: str) -> str:
    """In a list, None lifts a limit, as `inf` does."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None:
        return "inf"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_entries(value))} }}"
    if isinstance(value, Iterable) and not isinstance(value, bytes) and not hasattr(value, "columns"):
        items = [value_text(item, key) for item in value]
        return f"[{', '.join(sorted(items) if isinstance(value, set | frozenset) else items)}]"
    raise refusal(f"`{key}`", f"a {type(value).__name__} cannot be its value", "give a number, text or a list of them")


def job_text(top: Mapping[str, Any], sections: Iterable[tuple[str, Mapping[str, Any]]]) -> str:
    """Each section comes with its heading, such as `[params]`."""
    lines = _entries(top)
    for heading, table in sections:
        lines += ["", heading, *_entries(table)]
    return "\n".join(lines) + "\n"
