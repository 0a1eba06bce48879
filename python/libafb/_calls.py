"""Calls to verbs."""

from . import _link, _wire
from ._apis import Request
from ._handles import expect, expect_callable, owner_of
from ._loop import URGENT


class response:
    """What `callsync` gives: the status, and the values as a tuple."""

    def __init__(self, status, args):
        self.status = status
        self.args = args

    def __repr__(self):
        return "response(%r, %r)" % (self.status, self.args)


def callsync(handle, api, verb, *args):
    """Calls a verb and waits for its `response`."""
    return _response_of(_link.current().ask(_message(handle, api, verb, args), URGENT))


def callasync(handle, api, verb, callback, userdata, *args):
    """Calls a verb, and later `callback(handle, status, userdata, *values)`, unless that is None."""
    link = _link.current()
    what = "the callback of %s/%s" % (api, verb)

    def call_back(result):
        is_fine = link.guard(handle.owner.name, what, lambda: callback(handle, result.status, userdata, *result.args))
        if not is_fine and isinstance(handle, Request):
            handle.reply(-1)

    def on_reply(reply):
        result = _response_of(reply)
        if callback is not None:
            link.loop.add(what, lambda: call_back(result))

    if callback is not None:
        expect_callable(callback, "callasync")
    link.ask_later(_message(handle, api, verb, args), on_reply)


def _message(handle, api, verb, args):
    message = {"op": "call", "from": owner_of(handle).name, **_wire.items(args, typed=True)}
    message.update(api=expect(api, str, "the API"), verb=expect(verb, str, "the verb"))
    if isinstance(handle, Request):
        message.update(request=handle.message["id"], session=handle.message["session"], catchEvents=True)
    return message


def _response_of(reply):
    """There is no text beside the status, so that of a failure with no data becomes its one value."""
    status, values = reply.get("code", 0), _wire.values(reply)
    return response(status, (reply["info"],) if status < 0 and not values and "info" in reply else values)
