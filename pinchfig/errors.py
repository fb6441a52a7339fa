"""The one error that bad input raises."""


class ConfigError(ValueError):
    """Bad input. Each line of the message names a place, a cause and a fix."""
