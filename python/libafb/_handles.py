"""The handles that the calls take and give, and the checks of their arguments."""


class Handle:
    """Anything that can log and call. `owner` is the API, or the binder, in whose name it does."""

    def __init__(self, owner, config=None):
        self.owner = owner
        self.config = config


class Owner(Handle):
    """An API, or with no name the binder."""

    def __init__(self, name, config):
        super().__init__(self, config)
        self.name = name
        #: Event handlers by pattern.
        self.handlers = {}


def expect(value, kind, what):
    if not isinstance(value, kind):
        raise RuntimeError("%s: expected %s, found %.60r" % (what, _name_of(kind), value))
    return value


def expect_callable(value, what):
    if not callable(value):
        raise RuntimeError("%s: expected a function, found %.60r" % (what, value))
    return value


def owner_of(handle):
    return expect(handle, Handle, "the first argument").owner


def as_list(value):
    if value is None:
        return []
    return list(value) if isinstance(value, (list, tuple)) else [value]


def _name_of(kind):
    return " or ".join(one.__name__ for one in as_list(kind))
