"""The binder: starting or joining one, loading bindings, and the main loop."""

import atexit
import os
import shutil
import socket
import subprocess
import threading
import time

from . import _link, _options
from ._handles import Handle, Owner, as_list, expect, expect_callable
from ._loop import EVERYTHING, URGENT

SOCKET_VARIABLE = "AFB_HOST_FD"
PROTOCOL_VERSION = 1

_STOP_SECONDS = 30
_WATCH_SECONDS = 0.5

#: Those who serve messages of the binder: each gives its handlers, by op.
services = []
#: By name; the binder is under None.
owners = {}


class Binder(Owner):
    def __init__(self, config):
        super().__init__(None, config)
        #: None when the script was loaded by a binder.
        self.process = None
        #: The binder's `load`, until that is answered.
        self.load = None
        self.status = None
        self.has_started = False

    @property
    def root(self):
        return self.config.get("rootdir", ".")


def the_binder():
    _link.current()
    return owners[None]


def own_binder(action):
    if the_binder().process is None:
        raise RuntimeError("a script that a binder has loaded cannot %s; give that to the binder" % action)
    return the_binder()


def binder(config):
    """Starts a binder and gives its handle. A script that was loaded with --binding gets that binder."""
    if _link.is_open():
        raise RuntimeError("binder() was called already")
    handle = owners[None] = Binder(expect(config, dict, "binder"))
    descriptor = os.environ.pop(SOCKET_VARIABLE, None)
    if descriptor is None:
        _start(handle)
    else:
        _join(handle, int(descriptor))
    return handle


def binding(config):
    """Loads a binding: {"uid", "path", "export", "ldpath", "uri", "alias"}, and its own configuration."""
    handle = own_binder("load a binding")
    path = expect(expect(config, dict, "binding").get("path"), str, '"path"')
    export = _options.export_of(config)
    found = _options.find_file(path, as_list(config.get("ldpath")) + as_list(handle.config.get("ldpath")))
    entry = dict(config, path=found if export == "public" else "private:" + found)
    link = _link.current()
    link.demand({"op": "binding", "entry": entry}, URGENT)
    _options.mount_aliases(handle.root, config.get("alias"))
    if export == "restricted" or (export == "public" and "uri" in config):
        spec = config.get("uri", "unix:@%s" % config.get("uid"))
        link.demand({"op": "link", "option": "ws-server", "spec": spec}, URGENT)


def loopstart(handle, callback=None, userdata=None):
    """Starts the APIs, calls `callback(handle, userdata)`, and serves until that or `exit` gives a status."""
    expect(handle, Handle, "loopstart")
    if callback is not None:
        expect_callable(callback, "loopstart")
    own, link = the_binder(), _link.current()
    if own.has_started:
        raise RuntimeError("loopstart() was called already")
    own.has_started = True
    link.loop.thread = threading.current_thread()
    try:
        if _get_ready(own, link):
            status = callback(handle, userdata) if callback else 0
            if status:
                return expect(status, int, "the result of loopstart's callback")
            link.loop.wait(lambda: own.status is not None, EVERYTHING)
        if link.loop.closed and own.process and own.process.wait() != 0:
            raise RuntimeError("the binder has ended with %d" % own.process.returncode)
        return own.status or 0
    finally:
        if own.process and not link.loop.closed:
            link.ask({"op": "stop"}, URGENT)


def exit(handle, status):
    """Makes `loopstart` return this status."""
    expect(handle, Handle, "exit")
    the_binder().status = expect(status, int, "exit")
    _link.current().loop.wake()


def config(handle, key=None):
    """The configuration of a binder, an API or a timer, or one member of it."""
    own = expect(handle, Handle, "config").config
    if own is None:
        raise RuntimeError("config: this handle has no configuration")
    return own if key is None else own.get(key)


def ping():
    """Shows that the module is loaded. Gives the id of the calling thread."""
    return threading.get_ident()


def _open_link(connection):
    link = _link.Link(connection)
    for service in services:
        link.handlers.update(service)
    return link


def _start(handle):
    options = _options.binder_options(handle.config)
    node = os.environ.get("AFB_NODE") or shutil.which("node")
    if not node:
        raise RuntimeError("the binder needs Node: put node on PATH, or name it in AFB_NODE")
    package = os.path.dirname(os.path.dirname(os.path.dirname(os.path.realpath(__file__))))
    ours, theirs = socket.socketpair()
    with theirs:
        command = [node, os.path.join(package, "bin", "afb-python"), "--serve", str(theirs.fileno())]
        # In a session of its own, Ctrl-C reaches the script only, which then ends the binder in order.
        handle.process = subprocess.Popen(command, pass_fds=[theirs.fileno()], start_new_session=True)
    atexit.register(_finish, handle.process, ours, os.getpid())
    link = _open_link(ours)
    link.start()
    try:
        link.demand({"op": "binder", "name": str(handle.config.get("uid", "python")), "config": options})
    except RuntimeError:
        _link.forget()
        raise
    _options.warn_of_misspelt_keys(handle.config)
    if "roothttp" in handle.config:
        _options.mount(handle.root, "/", handle.config["roothttp"])
    _options.mount_aliases(handle.root, handle.config.get("alias"))


def _finish(process, connection, owner_pid):
    # A child that the script has forked shares the socket, and must leave it open.
    if os.getpid() != owner_pid:
        return
    try:
        connection.shutdown(socket.SHUT_WR)
        process.wait(_STOP_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        process.kill()


def _join(handle, descriptor):
    os.set_inheritable(descriptor, False)
    link = _open_link(socket.socket(fileno=descriptor))

    def on_load(message):
        handle.load = message
        link.loop.wake()

    link.handlers["load"] = on_load
    link.start()
    if not link.loop.wait(lambda: handle.load, URGENT) or handle.load["version"] != PROTOCOL_VERSION:
        raise RuntimeError("this libafb does not belong to the binder that loaded the script")
    handle.config = dict(handle.config, settings=handle.load["settings"])
    if handle.load["timeout"] > 0:
        threading.Thread(target=_watch, args=(link, handle.load["timeout"]), daemon=True).start()


def _watch(link, limit):
    """The reading thread answers the binder's pings, so a callback that hangs must be reported."""
    while not link.loop.closed:
        time.sleep(_WATCH_SECONDS)
        running = link.loop.running
        if running and time.monotonic() - running[1] > limit + _WATCH_SECONDS:
            link.send({"op": "hung", "what": running[0]})


def _get_ready(own, link):
    """False when the binder that loaded the script ended before it ran."""
    if own.process:
        link.demand({"op": "start"}, EVERYTHING)
        return True
    link.answer(own.load)
    try:
        link.ask({"op": "running"}, EVERYTHING)
    except RuntimeError:
        return False
    return True
