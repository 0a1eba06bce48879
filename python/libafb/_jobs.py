"""Timers and jobs."""

import itertools
import time

from . import _link
from ._handles import Handle, expect, expect_callable, owner_of
from ._loop import EVERYTHING

_NUMBER = (int, float)

_job_ids = itertools.count(1)
_posted = set()


class Timer(Handle):
    def __init__(self, owner, config, userdata):
        super().__init__(owner, config)
        self.references = 1
        self._callback = expect_callable(config.get("callback"), '"callback"')
        self._period = expect(config.get("period"), _NUMBER, '"period"') / 1000
        self._left = expect(config.get("count", 0), int, '"count"')
        if not self._period > 0 or self._left < 0:
            raise RuntimeError('a timer needs a "period" above 0, and a "count" of 0 or more')
        self._userdata = userdata
        self._due = time.monotonic()
        self._arm()

    def _arm(self):
        _link.current().loop.add_at(self._due, "a timer", self._turn)

    def _turn(self):
        if self.references <= 0:
            return
        _link.current().guard(self.owner.name, "a timer", self._call)
        if self._left == 1:
            return
        self._left = max(self._left - 1, 0)
        # Turns that a slow callback has missed are left out, and the others keep their places.
        self._due += ((time.monotonic() - self._due) // self._period + 1) * self._period
        self._arm()

    def _call(self):
        status = self._callback(self, self._left, self._userdata)
        if isinstance(status, int) and status < 0:
            self.references = 0


class Job(Handle):
    status = None


def timernew(handle, config, userdata=None):
    """Calls `callback(timer, turns_left, userdata)` now and every "period" ms, "count" times or for ever."""
    return Timer(owner_of(handle), expect(config, dict, "timernew"), userdata)


def timeraddref(timer):
    expect(timer, Timer, "timeraddref").references += 1


def timerunref(timer):
    """The timer ends with its last reference."""
    expect(timer, Timer, "timerunref").references -= 1


def jobpost(handle, callback, delay, userdata=None):
    """Calls `callback(handle, 0, userdata)` after `delay` ms. Gives an id for `jobabort`."""
    link, owner, number = _link.current(), owner_of(handle), next(_job_ids)
    expect_callable(callback, "jobpost")

    def run():
        if number in _posted:
            _posted.discard(number)
            link.guard(owner.name, "a job", lambda: callback(handle, 0, userdata))

    due = time.monotonic() + expect(delay, _NUMBER, "the delay") / 1000
    _posted.add(number)
    link.loop.add_at(due, "a job", run)
    return number


def jobabort(number):
    """Cancels a job that has not started."""
    if number not in _posted:
        raise RuntimeError("no job with the id %r is waiting" % (number,))
    _posted.discard(number)


def jobcall(handle, callback, timeout, userdata=None):
    """Calls `callback(job, 0, userdata)` now. Python cannot interrupt it, so the timeout has no effect."""
    job = Job(owner_of(handle))
    expect_callable(callback, "jobcall")(job, 0, userdata)
    return job.status or 0


def jobenter(handle, callback, timeout, userdata=None):
    """Calls `callback(job, 0, userdata)`, serves until `jobleave`, and gives the status of that.

    Raises RuntimeError after `timeout` seconds; 0 is no limit.
    """
    job, loop = Job(owner_of(handle)), _link.current().loop
    expect(timeout, _NUMBER, "the timeout")
    expect_callable(callback, "jobenter")(job, 0, userdata)
    if loop.wait(lambda: job.status is not None, EVERYTHING, timeout or None):
        return job.status
    raise RuntimeError("the binder has ended" if loop.closed else "jobenter: no jobleave after %s s" % timeout)


def jobleave(job, status):
    """Ends the wait of `jobenter`."""
    expect(job, Job, "jobleave").status = expect(status, int, "the status")
    _link.current().loop.wake()
