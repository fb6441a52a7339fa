"""Following a page of the manual as its reader does."""

import doctest
import os
import re
import shlex

LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def follow(page, cli, config):
    """Save the page's files and type its commands in order. Yields each command and its outcome."""
    typed = "".join(blocks(page, "console"))
    in_order = r"^```(python|csv|yaml|console)\n(.*?)^```"
    for language, text in re.findall(in_order, page.read_text(encoding="utf-8"), re.S | re.M):
        if language == "console":
            for command, shown in re.findall(r"^\$ pinchfig (.*)\n((?:[^$].*\n)*)", text, re.M):
                yield command, assert_prints(cli, command, shown)
            continue
        name = config(text, re.match(r"# (\w+\.(py|csv|yaml))\n", text)[1])
        if name not in typed and language != "csv":
            assert language == "yaml"
            yield f"run {name}", assert_prints(cli, f"run {name}", "...")


def assert_prints(cli, command, shown):
    arguments, _, file = command.partition(" > ")
    outcome = cli(*shlex.split(arguments))
    printed = "" if file else outcome.err if outcome.status else outcome.out
    assert outcome.status == (2 if shown.startswith("error:") else 0), outcome.err
    assert "Warning: scheme" not in outcome.out + outcome.err
    printed = printed.replace(os.sep, "/")
    assert doctest.OutputChecker().check_output(shown, printed, LOOSELY), printed
    return outcome
