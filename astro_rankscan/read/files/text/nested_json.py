"""JSON: records or columns, or objects that hold their measurements at any depth."""

import json
from typing import Any, TypeAlias

from ....errors import RankScanError
from ...meaning.names import is_band_label
from ...tables.in_memory import TableStore
from ...tables.store import Store
from ..library import reading_with
from ..timed import time_column

Record: TypeAlias = dict[str, Any]
_NESTED = (list, dict)
_WRAPPERS = ("data", "result", "results", "object", "response")  # keys that name no object


def _as_records(value: Any) -> Any:
    """Return rows that stand under a header, as pandas and manyTDE write them, as records."""
    if isinstance(value, dict):
        match value.get("columns", value.get("header")), value.get("data", value.get("rows")):
            case list() as names, ([] | [list(), *_]) as rows:
                return [dict(zip(names, row, strict=True)) for row in rows]
    return value


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(record, dict) for record in value)


def _is_curve(value: Any) -> bool:
    """Say whether a value is a list of measurements, or columns of them."""
    if isinstance(value, dict):
        return isinstance(value.get(time_column(value)), list)
    key = _time_key(value) if _are_records(value) else None
    return key is not None and not all(isinstance(record.get(key), list) for record in value)


def _time_key(records: list[Record]) -> Any:
    return next(filter(None, map(time_column, records[:100])), None)


def _measurements(curve: Any) -> list[Record]:
    """Return a record for each measurement. A time that is a start and a stop is their middle."""
    if isinstance(curve, dict):
        columns = {name: cells for name, cells in curve.items() if isinstance(cells, list)}
        rows = zip(*columns.values(), strict=True)
        return [curve | dict(zip(columns, row, strict=True)) for row in rows]
    key = _time_key(curve)
    for record in curve:
        match record.get(key):
            case [start, stop]:
                record[key] = (float(start) + float(stop)) / 2
    return curve


def _parted(source: Record) -> tuple[Record, Record]:
    """Return an object's own values, and its curves from any depth."""
    own: Record = {}
    curves: Record = {}
    for key, given in source.items():
        match _as_records(given):
            case list() as curve if _is_curve(curve):
                curves[key] = _measurements(curve)
            case list():
                pass
            case dict() as curve if _is_curve(curve):
                curves[key] = curve
            case dict() if (inner := _parted(given))[1]:
                own, curves = inner[0] | own, inner[1] | curves
            case _:
                own[key] = given
    if len(curves) > 1 and all(map(is_band_label, curves)):
        rows = [{"band": k, **row} for k, curve in curves.items() for row in _measurements(curve)]
        curves = {"curve": rows}
    return own, curves


def _flattened(source: Any) -> Record | None:
    """Return an object with its curves at the top, and no other list; None if it has no curve."""
    if not (isinstance(source, dict) and any(isinstance(x, _NESTED) for x in source.values())):
        return None
    own, curves = _parted(source)
    return own | curves if curves else None


def _as_columns(records: list[Record]) -> Record:
    names = {name: None for record in records for name in record}
    return {name: [record.get(name) for record in records] for name in names}


def _columns(content: Any) -> Record:
    """Return the table in a file's content."""
    match _as_records(content):
        case {"schema": _, "data": records} | [*records]:  # the first is pandas' "table"
            if not _are_records(records):
                raise RankScanError(
                    "The JSON in this file is not a table. Write a list of records, one for each "
                    "row."
                )
            return _as_columns([_flattened(record) or record for record in records])
    if _is_curve(content):
        return content
    named = {name: None if name in _WRAPPERS else _flattened(own) for name, own in content.items()}
    if all(named.values()):  # objects under their names
        return _as_columns([{"name": name, **own} for name, own in named.items() if own])
    flat = _flattened(content)
    return _as_columns([flat]) if flat else content


def read_json(text: str) -> Store:
    """Read one JSON value, or one on each line."""
    with reading_with("Python's JSON reader"):
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            content = [json.loads(line) for line in text.split("\n") if line.strip()]
        return TableStore(_columns(content), "JSON")
