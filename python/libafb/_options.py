"""The configurations of libafb, as the options of afb-binder."""

import difflib
import os

from . import _link
from ._handles import as_list, expect
from ._log import levels_of

DEFAULT_PORT = 1234

_SAME = ["rootapi", "rootdir", "https-cert", "https-key", "set", "policy", "monitoring", "allow-origin", "allow-host"]
_RENAMED = {"timeout": "apitimeout", "thread-max": "threads-max", "trapfaults": "trap-faults"}
_OTHERS = ["uid", "info", "verbose", "port", "intf", "roothttp", "alias", "ldpath", "acls", "extensions"]
_IGNORED = ["noconcurrency", "thread-pool", "onerror"]


def binder_options(config):
    options = {key: config[key] for key in _SAME if key in config}
    options.update({name: config[key] for key, name in _RENAMED.items() if key in config})
    if "verbose" in config:
        options["log"] = "+".join(levels_of(expect(config["verbose"], int, '"verbose"')))
    if "https-cert" in config:
        options["https"] = True
    if config.get("extensions"):
        raise RuntimeError('"extensions": those of the C binder work only inside libafb')
    port = expect(config.get("port", DEFAULT_PORT), int, '"port"')
    interfaces = as_list(config.get("intf"))
    if interfaces or port:
        options["interface"] = interfaces or ["tcp:127.0.0.1:%d" % port]
    else:
        options["no-httpd"] = True
    return options


def warn_of_misspelt_keys(config):
    """A script may keep values of its own in the configuration, so only a near miss is reported."""
    known = _SAME + list(_RENAMED) + _OTHERS + _IGNORED
    for key in config:
        for near in [] if key in known else difflib.get_close_matches(str(key), known, 1, 0.8):
            text = 'binder: unknown key "%s"; did you mean "%s"?' % (key, near)
            _link.current().send({"op": "log", "level": "warning", "text": text})


def mount(root, prefix, folder):
    _link.current().demand({"op": "mount", "prefix": prefix, "folder": os.path.join(root, folder)})


def mount_aliases(root, aliases):
    for alias in as_list(aliases):
        prefix, colon, folder = expect(alias, str, '"alias"').partition(":")
        if not colon:
            raise RuntimeError('"alias": expected /PREFIX:DIR, found %r' % alias)
        mount(root, prefix, folder)


def export_of(config):
    export = str(config.get("export", "private")).lower()
    if export not in ("public", "private", "restricted"):
        raise RuntimeError('"export": expected public, private or restricted, found %r' % config["export"])
    return export


def find_file(path, folders):
    """A relative path is looked for in the folders of `ldpath`, and else starts from the current one."""
    candidates = [os.path.join(folder, path) for folder in folders]
    return next((candidate for candidate in candidates if os.path.exists(candidate)), path)
