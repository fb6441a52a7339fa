"""The error for bad input, the warning about a result, and how messages show typed text."""

_MAX_NAMED = 6


class ConfigError(ValueError):
    """The error for bad input. It is a `ValueError`.

    Each line of its message names where one mistake is, its cause, and the fix.
    """


class ResultWarning(UserWarning):
    """The warning that a result is doubtful.

    Its message gives the reason, and what to do about it.
    """


class Clash(ValueError):
    """A clash of parameters. Its arguments are the one to blame, and the cause with its fix."""


def quoted(text: str, longest: int = 60) -> str:
    """Quote typed text, shortened and made printable for a message."""
    if len(text) > longest:
        text = text[: longest - 3] + "..."
    return "'" + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text) + "'"


def some(names: list[str], rest: str = " (see run.json)") -> str:
    """Join the first few of many names for a message, and count the others before the `rest`."""
    more = len(names) - _MAX_NAMED
    return ", ".join(names[:_MAX_NAMED]) + (f" and {more} more{rest}" if more > 0 else "")
