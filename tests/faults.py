"""Faults to bring on a command, as code for the `prelude` of `spawn`."""


def signal_at(event, count, number):
    """Code that sends the process a signal at its nth `open` or `os.rename` among the new files."""
    return f"""
import os, sys
seen = []
def hook(event, arguments):
    if event == {event!r} and ".sweep.pinchfig" in str(arguments[:2]):
        seen.append(event)
        if len(seen) == {count}:
            os.kill(os.getpid(), {int(number)})
sys.addaudithook(hook)
"""
