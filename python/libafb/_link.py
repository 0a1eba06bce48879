"""The socket to the binder. A thread reads it, and queues what arrives for the loop."""

import itertools
import json
import os
import threading
import traceback

from . import _wire
from ._loop import NOTHING, Loop

_current = None


def current():
    if _current is None:
        raise RuntimeError("call libafb.binder() first")
    return _current


def is_open():
    return _current is not None


def forget():
    """After a start that failed, so that the script can try again."""
    global _current
    _current = None


class Link:
    def __init__(self, connection):
        global _current
        _current = self
        self.loop = Loop()
        #: By op. They run on the reading thread, so they only take note, or queue a job.
        self.handlers = {"reply": self._on_reply, "ping": self.answer}
        self._connection = connection
        # Reentrant, because a request that is collected sends a message from wherever that happens.
        self._sending = threading.RLock()
        self._unsent = []
        self._is_sending = False
        self._ids = itertools.count(1)
        self._questions = {}

    def start(self):
        threading.Thread(target=self._read, name="libafb", daemon=True).start()

    def send(self, message):
        """Raises RuntimeError for what has no JSON form. Once the binder has gone, it does nothing."""
        try:
            line = _wire.encode({key: value for key, value in message.items() if value is not None})
        except (TypeError, ValueError, RecursionError) as problem:
            raise RuntimeError("it has no JSON form: %s" % problem) from None
        with self._sending:
            self._unsent.append(line)
            if not self._is_sending:
                self._flush()

    def answer(self, message, problem=None):
        self.send({"op": "reply", "id": message["id"], "code": problem and -1, "info": problem})

    def ask_later(self, message, on_reply):
        """`on_reply` runs on the reading thread."""
        number = next(self._ids)
        self._questions[number] = on_reply
        try:
            self.send(dict(message, id=number))
        except RuntimeError:
            del self._questions[number]
            raise

    def ask(self, message, serving=NOTHING):
        """Waits for the reply, and gives it whole."""
        replies = []

        def on_reply(reply):
            replies.append(reply)
            self.loop.wake()

        self.ask_later(message, on_reply)
        if not self.loop.wait(lambda: replies, serving):
            raise RuntimeError("the binder has ended")
        return replies[0]

    def demand(self, message, serving=NOTHING):
        """Like `ask`, but gives the value, and raises RuntimeError for a failure."""
        reply = self.ask(message, serving)
        if reply.get("code", 0) < 0:
            raise RuntimeError(reply.get("info") or reply.get("status"))
        return (reply.get("data") or [None])[0]

    def guard(self, api, what, job):
        """Runs a callback of the script and reports what it raises. Gives whether it succeeded."""
        try:
            job()
            return True
        except Exception as problem:
            self.send({"op": "fault", "api": api, "what": what, "text": describe(problem)})
            return False

    def _flush(self):
        self._is_sending = True
        try:
            while self._unsent:
                self._connection.sendall(self._unsent.pop(0))
        except OSError:
            self._unsent.clear()
        finally:
            self._is_sending = False

    def _read(self):
        try:
            with self._connection.makefile("rb") as lines:
                for line in lines:
                    if line.endswith(b"\n"):
                        self._receive(json.loads(line))
        except OSError:
            pass
        finally:
            self.loop.close()

    def _receive(self, message):
        handler = self.handlers.get(message["op"])
        if handler:
            handler(message)

    def _on_reply(self, message):
        self._questions.pop(message["id"])(message)


def describe(problem):
    """An exception on one line, with the last place in the script; under AFB_DEBUG=1 with its traceback."""
    if os.environ.get("AFB_DEBUG") == "1":
        traceback.print_exception(type(problem), problem, problem.__traceback__)
    here = os.path.dirname(__file__)
    frames = [frame for frame in traceback.extract_tb(problem.__traceback__) if not frame.filename.startswith(here)]
    place = " [%s:%d]" % (frames[-1].filename, frames[-1].lineno) if frames else ""
    return "%s: %s%s" % (type(problem).__name__, problem, place)
