"""The calls of afb-libpython, on the binder of afb-toolkit. afb-python(1) is their manual.

A script starts a binder of its own with `binder`, or joins the one that loaded it with --binding.
"""

from ._apis import (
    apiadd,
    apicreate,
    apiimport,
    clientinfo,
    reply,
    setloa,
    verbadd,
)
from ._binder import binder, binding, config, exit, loopstart, ping
from ._calls import callasync, callsync, response
from ._events import evtdelete, evthandler, evtnew, evtpush, evtsubscribe, evtunsubscribe
from ._jobs import jobabort, jobcall, jobenter, jobleave, jobpost, timeraddref, timernew, timerunref
from ._log import debug, error, info, notice, warning
