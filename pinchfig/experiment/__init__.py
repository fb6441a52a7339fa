"""Read a config, expand its sweep, run it, and compare results."""
