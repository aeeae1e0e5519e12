"""What srlf offers to programs, in forms that two releases can be compared by."""

import inspect


def parameters(function):
    """As written in a signature: `a`, `b=` with a default, and `*` before keyword-only ones. None if unknown."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    spelled = []
    for each in listed:
        if each.kind is each.KEYWORD_ONLY and "*" not in spelled:
            spelled.append("*")
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            spelled.append(each.name + "=" * (each.default is not each.empty))
    return spelled


def takes_every_call(now, then):
    """Whether each call that the parameters `then` allowed is still allowed, with the same meaning."""

    def positional(spelled):
        return [name.rstrip("=") for name in spelled[: spelled.index("*") if "*" in spelled else None]]

    is_in_order = positional(now)[: len(positional(then))] == positional(then)
    is_kept = all(name in now or f"{name}=" in now for name in then if name != "*")
    return is_in_order and is_kept and all(name in then for name in now if name != "*" and not name.endswith("="))


def key_paths(value, prefix=""):
    """Every key of a JSON value, as `flights.seed`."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix)}
    if not isinstance(value, dict):
        return set()
    return {path for key, item in value.items() for path in {prefix + key, *key_paths(item, f"{prefix}{key}.")}}
