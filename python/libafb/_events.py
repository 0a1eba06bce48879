"""Events, and their handlers."""

import fnmatch
import itertools
import time

from . import _binder, _link, _wire
from ._handles import Handle, expect, expect_callable, owner_of

#: With more than this waiting for the script, further events are lost.
_MOST_QUEUED = 100000

#: With more than this waiting, events are handled as fast as they can be.
_MOST_SPACED = 8

_last_handled = 0.0
_numbers = itertools.count(1)
_losses = itertools.count(1)


class Event(Handle):
    def __init__(self, owner):
        super().__init__(owner)
        self.number = next(_numbers)


def evtnew(handle, name):
    """Creates the event API/name. In place of the name, it takes {"uid": name}."""
    event = Event(owner_of(handle))
    label = expect(name.get("uid") if isinstance(name, dict) else name, str, "the event's name")
    _link.current().send({"op": "event", "api": event.owner.name, "event": event.number, "name": label})
    return event


def evtpush(event, *values):
    """Sends values to the event's subscribers."""
    _link.current().send(dict(_wire.items(values), op="push", event=expect(event, Event, "evtpush").number))


def evtsubscribe(request, event):
    """Subscribes the client of a request."""
    _change("subscribe", request, event)


def evtunsubscribe(request, event):
    """Unsubscribes the client of a request."""
    _change("unsubscribe", request, event)


def evthandler(handle, config, userdata=None):
    """Calls `callback(handle, name, userdata, *values)` for the events that match "pattern"."""
    owner = owner_of(handle)
    pattern = expect(expect(config, dict, "evthandler").get("pattern"), str, '"pattern"')
    callback = expect_callable(config.get("callback"), '"callback"')
    if pattern in owner.handlers:
        raise RuntimeError("the pattern %s has a handler already" % pattern)
    owner.handlers[pattern] = (callback, userdata)
    _link.current().send({"op": "listen", "api": owner.name})


def evtdelete(handle, pattern):
    """Removes the handler of a pattern."""
    if owner_of(handle).handlers.pop(pattern, None) is None:
        raise RuntimeError("the pattern %s has no handler" % (pattern,))


def _change(op, request, event):
    if not hasattr(request, "message"):
        raise RuntimeError("evt%s: expected a request, found %.60r" % (op, request))
    number = expect(event, Event, "evt" + op).number
    _link.current().demand({"op": op, "request": request.message["id"], "event": number})


def _best_pattern(patterns, name):
    """The name itself, else the match with the most fixed characters."""
    if name in patterns:
        return name
    matching = [pattern for pattern in patterns if fnmatch.fnmatchcase(name.lower(), pattern.lower())]
    return max(matching, key=lambda pattern: len(pattern.replace("*", "")), default=None)


def _handle(message):
    link, owner, name = _link.current(), _binder.owners.get(message.get("api")), message["name"]
    if owner is None:
        return
    pattern = _best_pattern(list(owner.handlers), name)
    if pattern is not None:
        callback, userdata = owner.handlers[pattern]
        link.guard(owner.name, "the handler of " + name, lambda: callback(owner, name, userdata, *_wire.values(message)))
    elif owner.name is not None and "control" in owner.config:
        link.guard(owner.name, "the control function", lambda: owner.config["control"](owner, "orphan"))


def _handle_in_own_millisecond(message):
    """Scripts key what they store by the millisecond, and the sensors of one Modbus request arrive together."""
    global _last_handled
    rest = _last_handled + 0.001 - time.monotonic()
    if rest > 0 and _link.current().loop.backlog <= _MOST_SPACED:
        time.sleep(rest)
    _handle(message)
    _last_handled = time.monotonic()


def _on_event(message):
    link = _link.current()
    if link.loop.backlog < _MOST_QUEUED:
        link.loop.add("the handler of " + message["name"], lambda: _handle_in_own_millisecond(message))
        return
    lost = next(_losses)
    if str(lost).rstrip("0") == "1":
        text = "it does not keep up with its events; %d lost so far" % lost
        link.send({"op": "log", "level": "warning", "text": text})


_binder.services.append({"event": _on_event})
