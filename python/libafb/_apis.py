"""APIs, their verbs, and the requests that come to them."""

import itertools

from . import _binder, _link, _options, _rules, _wire
from ._events import evthandler
from ._handles import Handle, Owner, as_list, expect, expect_callable
from ._log import levels_of
from ._loop import URGENT

_SESSION_CLOSE = 16

#: By API and session: the number under which the binder knows the state, and the level of assurance.
_levels = {}
_keys_of_states = {}
_state_numbers = itertools.count(1)
#: The calls that have not started, by id: whether each is still wanted.
_queued = {}


class Api(Owner):
    def __init__(self, name, config):
        super().__init__(name, config)
        #: The configuration of each verb, by name.
        self.verbs = {}
        self.is_prepared = False

    def control(self, state):
        """Gives what went wrong, or None."""
        callback = self.config.get("control")
        try:
            status = callback(self, state) if callback else 0
        except Exception as problem:
            return _link.describe(problem)
        return "its control function returned %d" % status if isinstance(status, int) and status < 0 else None

    def send_description(self):
        """What its `info` verb answers."""
        verbs = [
            dict({key: _plain(value) for key, value in verb.items() if key != "callback"}, verb=name)
            for name, verb in self.verbs.items()
        ]
        metadata = {key: self.config[key] for key in ("uid", "info") if key in self.config}
        specification = {"metadata": metadata, "groups": [{"verbs": verbs}]}
        _link.current().send({"op": "prepared", "api": self.name, "specification": specification})


class Request(Handle):
    """With its last reference goes the chance to reply, and the caller gets `no-reply`."""

    def __init__(self, api, message):
        super().__init__(api)
        self.message = message
        self.has_replied = False
        self.closes_session = False
        self._link = _link.current()
        self._link.loop.open_calls += 1

    @property
    def session_key(self):
        return (self.owner.name, self.message["session"])

    @property
    def loa(self):
        return _levels.get(self.session_key, (None, 0))[1]

    def reply(self, status, values=(), keep=True):
        if self.has_replied:
            return
        self._link.send(dict(_wire.items(values), op="reply", id=self.message["id"], code=status, keep=keep))
        self.has_replied = True
        if self.closes_session:
            _forget_level(self.session_key)
        self._link.loop.open_calls -= 1

    def __del__(self):
        if self.has_replied:
            self._link.send({"op": "release", "requests": [self.message["id"]]})
        else:
            self.reply(-11, keep=False)


def apiadd(config):
    """Creates an API, or imports one if the configuration has "uri"."""
    return apiimport(config) if "uri" in expect(config, dict, "apiadd") else apicreate(config)


def apiimport(config):
    """Imports the API at "uri" from another binder."""
    _binder.own_binder("import an API")
    uri = expect(expect(config, dict, "apiimport").get("uri"), str, '"uri"')
    prefix = "public:" if _options.export_of(config) == "public" else "private:"
    _link.current().demand({"op": "link", "option": "ws-client", "spec": prefix + uri}, URGENT)
    return Handle(_binder.the_binder(), config)


def apicreate(config):
    """Creates an API, and serves it at "uri" if the configuration has one."""
    link = _link.current()
    name = expect(expect(config, dict, "apicreate").get("api", config.get("uid")), str, '"api"')
    if "control" in config:
        expect_callable(config["control"], '"control"')
    link.demand(_declaration(name, config))
    api = _binder.owners[name] = Api(name, config)
    try:
        _prepare(api)
    except RuntimeError:
        del _binder.owners[name]
        link.demand({"op": "delete", "api": name})
        raise
    if _binder.the_binder().process:
        _publish(api)
    return api


def verbadd(api, config, context=None):
    """Adds a verb: {"verb", "callback", "info", "auth", "session", "regex", "sample"}."""
    expect(api, Api, "verbadd")
    name = expect(expect(config, dict, "a verb").get("verb", config.get("uid")), str, '"verb"')
    expect_callable(config.get("callback"), 'the "callback" of verb %s' % name)
    session = expect(config.get("session", 0), int, '"session"')
    rule = _rules.rule_of_verb(_binder.the_binder().config.get("acls", {}), config.get("auth"), session)
    message = {"op": "verb", "api": api.name, "name": name, "info": config.get("info"), "auth": rule}
    message.update(glob=bool(config.get("regex")), close=bool(session & _SESSION_CLOSE))
    message.update(sample=_plain(next(iter(as_list(config.get("sample"))), None)))
    _link.current().demand(message)
    api.verbs[name] = config
    if api.is_prepared:
        api.send_description()


def reply(request, status, *values):
    """Answers a request. 0 and above is a success."""
    expect(request, Request, "reply").reply(expect(status, int, "the status"), values)


def setloa(request, loa):
    """Sets the level of assurance of the request's session, for its API."""
    key = expect(request, Request, "setloa").session_key
    if expect(loa, int, "setloa") < 0:
        raise RuntimeError("a level of assurance cannot be %d" % loa)
    message = {"api": key[0], "session": key[1]}
    if loa == 0:
        _forget_level(key)
        _link.current().send(dict(message, op="close"))
        return
    known = _levels.get(key)
    state = known[0] if known else next(_state_numbers)
    _levels[key], _keys_of_states[state] = (state, loa), key
    try:
        _link.current().demand(dict(message, op="session", loa=loa, state=state, opens=not known))
    except RuntimeError:
        _forget_level(key)
        raise


def clientinfo(request, key=None):
    """The session's "uuid" and "LOA", and for a Unix client "uid", "gid" and "pid"; or one of them."""
    message = expect(request, Request, "clientinfo").message
    facts = dict(message.get("credentials", {}), uuid=message["session"], LOA=request.loa)
    if key is not None and key not in facts:
        raise RuntimeError("clientinfo: there is no %r; there are %s" % (key, ", ".join(facts)))
    return facts if key is None else facts[key]


def _declaration(name, config):
    message = {"op": "api", "api": name, "info": config.get("info"), "preinit": True, "checksLoa": True}
    message["private"] = _options.export_of(config) != "public"
    message["requireApi"] = " ".join(as_list(config.get("require"))).split()
    message["provideClass"] = " ".join(as_list(config.get("provide"))).split()
    if config.get("verbose"):
        message["levels"] = levels_of(expect(config["verbose"], int, '"verbose"'))
    return message


def _prepare(api):
    for verb in as_list(api.config.get("verbs")):
        verbadd(api, verb)
    for handler in as_list(api.config.get("events")):
        evthandler(api, handler)
    if "control" in api.config:
        _link.current().send({"op": "listen", "api": api.name})
    problem = api.control("config")
    if problem:
        raise RuntimeError("API %s: %s" % (api.name, problem))
    api.is_prepared = True
    api.send_description()


def _publish(api):
    _options.mount_aliases(_binder.the_binder().root, api.config.get("alias"))
    if "uri" in api.config or _options.export_of(api.config) == "restricted":
        spec = api.config.get("uri", "unix:@" + api.name)
        _link.current().demand({"op": "link", "option": "ws-server", "spec": spec}, URGENT)


def _plain(value):
    try:
        _wire.encode(value)
        return value
    except (TypeError, ValueError):
        return repr(value)


def _forget_level(key):
    state, _ = _levels.pop(key, (None, 0))
    _keys_of_states.pop(state, None)


def _run_verb(message):
    link, api = _link.current(), _binder.owners.get(message["api"])
    verb = api and api.verbs.get(message["verb"])
    if not _queued.pop(message["id"]) or not verb:
        link.send({"op": "reply", "id": message["id"], "status": "unknown-verb"})
        return
    request = Request(api, message)
    if not _rules.holds_at(message.get("rule", True), request.loa):
        request.reply(-9)
        return
    request.closes_session = bool(verb.get("session", 0) & _SESSION_CLOSE)
    if not link.guard(api.name, "verb " + message["verb"], lambda: _call_verb(verb["callback"], request)):
        request.reply(-1)


def _call_verb(callback, request):
    result = callback(request, *_wire.values(request.message))
    if isinstance(result, tuple) and result:
        reply(request, *result)
    elif isinstance(result, int):
        reply(request, int(result))
    elif result is not None:
        raise RuntimeError("expected a status, or a tuple of a status and values, found %.60r" % (result,))


def _on_call(message):
    loop = _link.current().loop
    _queued[message["id"]] = True
    add = loop.add_urgent if message.get("own") else loop.add_call
    add("verb %s/%s" % (message["api"], message["verb"]), lambda: _run_verb(message))


def _on_abort(message):
    """A caller that was told `timeout` while it queued can rely on nothing happening."""
    if message["status"] != "disconnected" and message["request"] in _queued:
        _queued[message["request"]] = False


def _on_step(state):
    def on_message(message):
        link, api = _link.current(), _binder.owners.get(message["api"])
        link.loop.add_urgent(None, lambda: link.answer(message, api and api.control(state)))

    return on_message


_binder.services.append(
    {
        "call": _on_call,
        "abort": _on_abort,
        "init": _on_step("ready"),
        "exit": _on_step("exit"),
        "closed": lambda message: _forget_level(_keys_of_states.get(message["state"])),
    }
)
