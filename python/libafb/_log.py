"""The log calls, whose formats are those of printf."""

import json
import re
import sys

from . import _link
from ._handles import owner_of

LEVELS = ["error", "warning", "notice", "info", "debug"]

_CONVERSION = re.compile(r"%([-+ #0]*\d*(?:\.\d+)?)[hlLzjt]*([a-zA-Z%])")


def levels_of(verbose):
    """0 is errors only, and each step adds a level."""
    return LEVELS[: max(verbose, 0) + 1]


def format_text(text, args):
    """A conversion that does not fit its argument shows it as text, and never raises."""
    left = list(args)

    def convert(match):
        if match.group(2) == "%":
            return "%"
        if not left:
            return match.group(0)
        value = left.pop(0)
        if isinstance(value, (dict, list, tuple)):
            value = _as_json(value)
        try:
            return ("%" + match.group(1) + match.group(2)) % (value,)
        except (TypeError, ValueError, OverflowError):
            return str(value)

    return _CONVERSION.sub(convert, str(text))


def _as_json(value):
    try:
        return json.dumps(value, default=repr, ensure_ascii=False)
    except (TypeError, ValueError):
        return repr(value)


def _writer(level):
    def write(handle, text, *args):
        api = owner_of(handle).name
        link = _link.current()
        if not link.loop.closed:
            link.send({"op": "log", "api": api, "level": level, "text": format_text(text, args)})
        elif level in LEVELS[:2]:
            print("%s: %s" % (level.upper(), format_text(text, args)), file=sys.stderr)

    write.__name__ = level
    write.__doc__ = "Logs at the level %s, in the name of the handle's API." % level
    return write


error, warning, notice, info, debug = map(_writer, LEVELS)
