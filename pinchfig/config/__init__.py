"""From text, flags or a dict to an experiment, with every message about bad input."""
