"""Where the user's code stands in the call stack."""

import inspect


def caller() -> int:
    """The `stacklevel` at which a warning points to the first caller outside the package."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith("bivexp."):
        frame, level = frame.f_back, level + 1
    return level
