"""Read the tables of points that are no plain text: Parquet, GeoParquet and GeoJSON."""

import json
import math
import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hublab._places.crs import WGS_84, System, read_system
from hublab._runtime.memory import require_memory
from hublab._tables.input_file import InputFile
from hublab._tables.parquet import is_parquet, parquet_table

_GEOJSON = re.compile(rb'[\s\x1e]*\{\s*"')
_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")
_BYTES_FOR_JSON_BYTE = 12
_NO_POINT = (math.nan, math.nan)
# In well-known binary (WKB) a point is type 1. Thousands or high bits add further axes, or the number of a system.
_WKB_POINT = 1
_WKB_HAS_SYSTEM = 0x20000000


class ShapeTable(NamedTuple):
    columns: dict[str, Any]  # but for the geometry
    points: np.ndarray | None  # None if there is no geometry
    system: System


def read_shape_table(file: InputFile) -> ShapeTable | None:
    """None for a file of another kind."""
    if is_parquet(file):
        return _from_parquet(file)
    return _from_geojson(file) if _GEOJSON.match(file.head) else None


def _from_parquet(file: InputFile) -> ShapeTable:
    table = parquet_table(file)
    columns = dict(zip(table.column_names, table.columns, strict=True))
    metadata = (table.schema.metadata or {}).get(b"geo")
    if metadata is None:
        return ShapeTable(columns, None, System(None))
    try:
        described = json.loads(metadata)
        shapes = columns.pop(described["primary_column"]).to_pylist()
        crs = described["columns"][described["primary_column"]].get("crs", WGS_84)
        crs = f"{crs['id']['authority']}:{crs['id']['code']}" if isinstance(crs, dict) and "id" in crs else crs
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise file.error(None, "its description of the geometry is damaged") from None
    points = np.array([_parquet_point(file, row, shape) for row, shape in enumerate(shapes, 1)]).reshape(-1, 2)
    return ShapeTable(columns, *read_system(points, crs))


def _parquet_point(file: InputFile, row: int, shape: Any) -> tuple[float, float]:
    if shape is None:
        return _NO_POINT
    try:
        if isinstance(shape, dict):
            return float(shape["x"]), float(shape["y"])
        order = "<" if shape[0] else ">"
        (kind,) = struct.unpack_from(f"{order}I", shape, 1)
        if (kind & 0xFFFF) % 1000 == _WKB_POINT:
            return struct.unpack_from(f"{order}dd", shape, 9 if kind & _WKB_HAS_SYSTEM else 5)
    except (LookupError, TypeError, struct.error):
        pass
    raise file.error(None, f"the shape in row {row:,} is no point")


def _from_geojson(file: InputFile) -> ShapeTable:
    parts: list[bytes] = []
    for block in file.blocks():
        parts.append(block)
        require_memory(len(parts) * len(block) * _BYTES_FOR_JSON_BYTE, f"reading {file.name}")
    features: list[Any] = []
    crs = WGS_84
    try:
        for document in _documents(b"".join(parts).decode()):
            features += document["features"] if document["type"] == "FeatureCollection" else [document]
            crs = (document.get("crs") or {}).get("properties", {}).get("name", crs)  # as before RFC 7946
        points = np.array([_feature_point(file, row, feature) for row, feature in enumerate(features, 1)])
        rows = [{"id": feature.get("id")} | (feature.get("properties") or {}) for feature in features]
    except json.JSONDecodeError as error:
        raise file.error(error.lineno, f"the JSON is malformed: {error.msg}") from None
    except RecursionError:
        raise file.error(None, "the JSON is nested beyond Python's limit of recursion") from None
    except (AttributeError, LookupError, OverflowError, TypeError, UnicodeError):
        raise file.error(None, "this is JSON, but no GeoJSON of points in UTF-8") from None
    names = dict.fromkeys(name for row in rows for name, value in row.items() if value is not None)
    require_memory(8 * len(names) * len(rows), f"reading {file.name}")
    columns = {name: [row.get(name) for row in rows] for name in names}
    return ShapeTable(columns, *read_system(points.reshape(-1, 2), crs))


def _documents(text: str) -> Iterator[Any]:
    """One, or one on each line."""
    decoder = json.JSONDecoder(parse_int=lambda digits: int(digits) if len(digits) < 100 else digits)
    position = 0
    while (gap := _BETWEEN_DOCUMENTS.match(text, position)) and gap.end() < len(text):
        document, position = decoder.raw_decode(text, gap.end())
        yield document


def _feature_point(file: InputFile, row: int, feature: Any) -> tuple[float, float]:
    geometry = feature["geometry"] if feature["type"] == "Feature" else feature
    if geometry is None or geometry.get("coordinates") == []:
        return _NO_POINT
    position = geometry.get("coordinates")
    if geometry["type"] == "MultiPoint" and len(position) == 1:
        position = position[0]
    elif geometry["type"] != "Point":
        raise file.error(None, f"feature {row:,} is a {geometry['type']!s:.60}, and no point")
    return 1.0 * position[0], 1.0 * position[1]
