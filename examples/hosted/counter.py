"""An API in Python, with an event.

On its own:       afb-python examples/hosted/counter.py
Inside a binder:  afb-binder --binding examples/hosted/counter.py
"""

import libafb

total = 0


def add(request, amount=None):
    global total
    if not isinstance(amount, (int, float)):
        return (-12, "expected a number")
    total += amount
    libafb.evtpush(changed, total)
    return (0, total)


def subscribe(request, *_):
    libafb.evtsubscribe(request, changed)
    return 0


binder = libafb.binder({"uid": "counter", "port": 1234})
api = libafb.apiadd(
    {
        "api": "counter",
        "info": "Adds numbers up",
        "export": "public",
        "verbs": [
            {"verb": "add", "callback": add, "info": "Adds a number, and gives the total", "sample": [2]},
            {"verb": "subscribe", "callback": subscribe, "info": "Sends counter/changed from now on"},
        ],
    }
)
changed = libafb.evtnew(api, "changed")
libafb.loopstart(binder)
