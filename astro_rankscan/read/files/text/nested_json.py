"""JSON: records or columns, or objects that hold their measurements at any depth."""

import json
from typing import Any

from ....errors import RankScanError
from ...meaning.names import TIME_NAMES, is_band_label, time_like, usual
from ...tables.in_memory import TableStore
from ...tables.store import Store
from ..library import reading_with

_WRAPPERS = ("data", "result", "results", "object", "response")  # keys that name no object


def _as_records(value: Any) -> Any:
    """Return rows that stand under a header, as pandas and manyTDE write them, as records."""
    if isinstance(value, dict) and isinstance(rows := value.get("data", value.get("rows")), list):
        names = value.get("columns", value.get("header"))
        if isinstance(names, list) and all(isinstance(row, list) for row in rows):
            with reading_with("Python's JSON reader"):
                return [dict(zip(names, row, strict=True)) for row in rows]
    return value


def _time_key(record: dict[str, Any]) -> Any:
    names = list(record)
    return next(usual(names, TIME_NAMES), None) or next(iter(time_like(names)), None)


def _at_middle(record: dict[str, Any], key: str) -> dict[str, Any]:
    """Return a record whose time, if it is a start and a stop, is their middle."""
    time: Any = record.get(key)
    pair = isinstance(time, list) and len(time) == 2
    return record | {key: (float(time[0]) + float(time[1])) / 2} if pair else record


def _as_curve(value: Any) -> Any:
    """Return a list of measurements, or columns of them; None for anything else."""
    value = _as_records(value)
    if isinstance(value, dict):
        return value if isinstance(value.get(_time_key(value)), list) else None
    if not (isinstance(value, list) and all(isinstance(record, dict) for record in value)):
        return None
    key = next(filter(None, map(_time_key, value[:100])), None)
    if key is None or all(isinstance(record.get(key), list) for record in value):
        return None
    return [_at_middle(record, key) for record in value]


def _by_rows(curve: Any) -> list[dict[str, Any]]:
    """Return a curve as one record for each measurement, if it came as columns."""
    if isinstance(curve, list):
        return curve
    size = len(curve[_time_key(curve)])
    columns = {k: v if isinstance(v, list) else [v] * size for k, v in curve.items()}
    with reading_with("Python's JSON reader"):
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _parted(source: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return an object's own values, and its curves from any depth."""
    own, curves = dict[str, Any](), dict[str, Any]()
    for key, value in source.items():
        inner, deeper = _parted(value) if isinstance(value, dict) else ({}, {})
        if (curve := _as_curve(value)) is not None:
            curves[key] = curve
        elif deeper:
            own, curves = inner | own, deeper | curves
        elif not isinstance(value, list):
            own[key] = value
    if len(curves) > 1 and all(map(is_band_label, curves)):
        rows = [{"band": k} | row for k, curve in curves.items() for row in _by_rows(curve)]
        curves = {"curve": rows}
    return own, curves


def _flattened(source: dict[str, Any]) -> dict[str, Any] | None:
    """Return an object with its curves at the top, and no other list; None if it has no curve."""
    if not any(isinstance(value, list | dict) for value in source.values()):
        return None
    own, curves = _parted(source)
    return own | curves if curves else None


def _rows(content: Any) -> Any:
    """Return the records in a file's content, or its columns."""
    content = _as_records(content)
    if isinstance(content, dict) and {"schema", "data"} <= content.keys():  # pandas' "table"
        content = content["data"]
    if isinstance(content, list):
        if not all(isinstance(record, dict) for record in content):
            raise RankScanError(
                "The JSON in this file is not a table. Write a list of records, one for each row."
            )
        return [_flattened(record) or record for record in content]
    if _as_curve(content) is not None:
        return content
    named = {
        name: _flattened(own)
        for name, own in content.items()
        if isinstance(own, dict) and name not in _WRAPPERS
    }
    if named and len(named) == len(content) and all(named.values()):  # objects under their names
        return [{"name": name, **(own or {})} for name, own in named.items()]
    flat = _flattened(content)
    return content if flat is None else [flat]


def read_json(text: str) -> Store:
    """Read one JSON value, or one on each line."""
    with reading_with("Python's JSON reader"):
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            content = [json.loads(line) for line in text.split("\n") if line.strip()]
    if isinstance(rows := _rows(content), list):
        names = dict.fromkeys(name for record in rows for name in record)
        rows = {name: [record.get(name) for record in rows] for name in names}
    store = TableStore(rows)
    store.form = "JSON"
    return store
