"""What srlf offers to programs, in forms that two releases can be compared by."""


def key_paths(value, prefix=""):
    """Every key of a JSON value, as `flights.seed`."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix)}
    if not isinstance(value, dict):
        return set()
    return {path for key, item in value.items() for path in {prefix + key, *key_paths(item, f"{prefix}{key}.")}}
