"""The `acls` of a binder's configuration, as the binder's rules."""

from ._handles import as_list

_OPERATORS = {"and": "and", "AllOf": "and", "or": "or", "AnyOf": "or", "not": "not", "Unless": "not"}

_LOA_MASK, _CHECK = 3, 4


def rule_of_verb(acls, name, session):
    """The rule for a verb's `auth` and `session`, or None when it is open."""
    rules = []
    if session & _LOA_MASK:
        rules.append({"loa": session & _LOA_MASK})
    if session & _CHECK:
        rules.append({"token": True})
    if name is not None:
        if name not in acls:
            raise RuntimeError('"auth": the binder\'s "acls" have no entry %r' % name)
        rules.append(_rule_of(acls, acls[name], [name]))
    return _all_of(rules) if rules else None


def holds_at(rule, loa):
    """Checks the part of a rule that the binder left open, which is the level of assurance."""
    if isinstance(rule, bool):
        return rule
    return (
        loa >= rule.get("loa", 0)
        and all(holds_at(part, loa) for part in rule.get("and", []))
        and any(holds_at(part, loa) for part in rule.get("or", [True]))
        and not holds_at(rule.get("not", False), loa)
    )


def _rule_of(acls, entry, path):
    if isinstance(entry, str) and entry.startswith("#") and entry[1:] in acls:
        if entry[1:] in path:
            raise RuntimeError('"acls": %s refers to itself' % " -> ".join(path + [entry[1:]]))
        return _rule_of(acls, acls[entry[1:]], path + [entry[1:]])
    if isinstance(entry, str):
        return {"permission": entry}
    if isinstance(entry, (list, tuple)) and entry:
        return _all_of([_rule_of(acls, part, path) for part in entry])
    if isinstance(entry, dict) and entry:
        return _all_of([_rule_of_member(acls, key, value, path) for key, value in entry.items()])
    raise RuntimeError('"acls": %s: expected a permission, a list or an object, found %r' % (path[-1], entry))


def _rule_of_member(acls, key, value, path):
    if key == "LOA" and type(value) is int:
        return {"loa": value}
    if key == "token" and value is True:
        return {"token": True}
    operator = _OPERATORS.get(key)
    if operator == "not":
        return {"not": _rule_of(acls, value, path)}
    if operator and as_list(value):
        return {operator: [_rule_of(acls, part, path) for part in as_list(value)]}
    raise RuntimeError('"acls": %s: %r cannot be %r' % (path[-1], key, value))


def _all_of(rules):
    return rules[0] if len(rules) == 1 else {"and": rules}
