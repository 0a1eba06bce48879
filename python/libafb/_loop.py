"""Runs the script's callbacks, one at a time, on one thread."""

import collections
import heapq
import itertools
import threading
import time

# What a wait lets run meanwhile.
NOTHING, URGENT, EVERYTHING = range(3)

# A synchronous call that takes longer lets other calls run, up to this many waits deep. Its answer may
# depend on one of them, if another binding calls back.
_PATIENCE_SECONDS = 0.1
_MOST_NESTED_WAITS = 16


class Loop:
    def __init__(self):
        self.thread = threading.current_thread()
        self.closed = False
        #: Calls that have started and have no reply yet.
        self.open_calls = 0
        #: The name and the start of the callback that runs now, unless it waits.
        self.running = None
        self._depth = 0
        self._changed = threading.Condition()
        self._urgent = collections.deque()
        self._ordinary = collections.deque()
        self._calls = collections.deque()
        self._alarms = []
        self._order = itertools.count()

    @property
    def backlog(self):
        return len(self._ordinary)

    def add(self, what, job):
        self._queue(self._ordinary, what, job)

    def add_urgent(self, what, job):
        """For what a synchronous call may be waiting for."""
        self._queue(self._urgent, what, job)

    def add_call(self, what, job):
        """For a call that the script itself has not caused."""
        self._queue(self._calls, what, job)

    def add_at(self, due, what, job):
        """`due` is on the clock of time.monotonic."""
        with self._changed:
            heapq.heappush(self._alarms, (due, next(self._order), what, job))
            self._changed.notify_all()

    def wake(self):
        with self._changed:
            self._changed.notify_all()

    def close(self):
        self.closed = True
        self.wake()

    def wait(self, is_done, serving, timeout=None):
        """Gives whether `is_done` came true. Only the loop's own thread runs callbacks meanwhile."""
        if threading.current_thread() is not self.thread:
            return self._wait(is_done, NOTHING, timeout)
        waiting, self.running = self.running, None
        self._depth += 1
        try:
            return self._wait(is_done, serving, timeout)
        finally:
            self._depth -= 1
            self.running = waiting and (waiting[0], time.monotonic())

    def _wait(self, is_done, serving, timeout):
        deadline = None if timeout is None else time.monotonic() + timeout
        open_before = self.open_calls
        calls_from = self._time_for_calls(serving)
        while True:
            with self._changed:
                if is_done():
                    return True
                now = time.monotonic()
                if self.closed or (deadline is not None and now >= deadline):
                    return False
                # Timers and handlers run inside a synchronous call only if its answer may depend on them.
                with_tasks = serving == EVERYTHING or (serving == URGENT and self.open_calls > open_before)
                with_calls = calls_from is not None and now >= calls_from
                entry = self._take(serving != NOTHING, with_tasks, with_calls, now)
                if entry is None:
                    next_alarm = self._alarms[0][0] if with_tasks and self._alarms else None
                    self._sleep(now, [deadline, next_alarm, None if with_calls else calls_from])
                    continue
            self._run(*entry)
            # A request ends with its last reference.
            del entry

    def _time_for_calls(self, serving):
        if serving == EVERYTHING:
            return 0
        is_allowed = serving == URGENT and self._depth < _MOST_NESTED_WAITS
        return time.monotonic() + _PATIENCE_SECONDS if is_allowed else None

    def _take(self, with_urgent, with_tasks, with_calls, now):
        while with_tasks and self._alarms and self._alarms[0][0] <= now:
            _, _, what, job = heapq.heappop(self._alarms)
            self._ordinary.append((next(self._order), what, job))
        allowed = [(self._urgent, with_urgent), (self._ordinary, with_tasks), (self._calls, with_calls)]
        queues = [queue for queue, is_allowed in allowed if queue and is_allowed]
        return min(queues, key=lambda queue: queue[0][0]).popleft()[1:] if queues else None

    def _sleep(self, now, times):
        ends = [one for one in times if one is not None]
        self._changed.wait(min(min(ends) - now, threading.TIMEOUT_MAX) if ends else None)

    def _run(self, what, job):
        self.running = what and (what, time.monotonic())
        try:
            job()
        finally:
            self.running = None

    def _queue(self, queue, what, job):
        with self._changed:
            queue.append((next(self._order), what, job))
            self._changed.notify_all()
