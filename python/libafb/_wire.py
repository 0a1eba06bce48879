"""Messages as JSON lines; see afb-hosted(7)."""

import base64
import json
import math

_BYTES = (bytes, bytearray, memoryview)
_C_TYPES = {str: "stringz", bool: "bool", float: "double"}


def encode(message):
    """Raises TypeError or ValueError for what has no JSON form."""
    try:
        text = json.dumps(message, allow_nan=False, separators=(",", ":"))
    except ValueError:
        # Raises again for a circular value, and lets NaN through.
        text = json.dumps(json.loads(json.dumps(message), parse_constant=lambda _: None))
    return text.encode() + b"\n"


def items(values, typed=False):
    """The members that carry data items. With `typed`, a C binding gets a str or a number as such."""
    data = [base64.b64encode(value).decode() if isinstance(value, _BYTES) else value for value in values]
    types = [_type_of(value, typed) for value in values]
    return {"data": data, "types": types} if any(types) else {"data": data}


def values(message):
    data = message.get("data") or []
    types = message.get("types") or [None] * len(data)
    return tuple(_value_of(item, mark or "") for item, mark in zip(data, types))


def _type_of(value, typed):
    if isinstance(value, _BYTES):
        return "bytes"
    if not typed:
        return None
    if isinstance(value, float) and not math.isfinite(value):
        return "double " + json.dumps(value)
    if type(value) is int:
        return "i64" if -(2**63) <= value < 2**63 else None
    return _C_TYPES.get(type(value))


def _value_of(item, mark):
    if mark.startswith("bytes"):
        return base64.b64decode(item)
    if mark.startswith("double "):
        return float(mark[len("double ") :])
    return float(item) if mark == "double" and item is not None else item
