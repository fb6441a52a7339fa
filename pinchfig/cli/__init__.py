"""The command line, and the only code that prints."""

import gc
import os
import sys


def main() -> None:
    # BLAS threads only slow our small matrices, and no figure needs the user's window system.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["MPLBACKEND"] = "agg"
    gc.set_threshold(100_000)  # by default it keeps scanning what the imports created
    try:
        from pinchfig.operating_system import stop_on_signals

        stop_on_signals()
        from pinchfig.cli.figure_process import figure_process_for

        with figure_process_for(sys.argv[1:]) as figure_process:
            from pinchfig.cli.app import app
            from pinchfig.cli.display import harden_streams

            harden_streams(any(word.startswith("--schemes") for word in sys.argv))
            app(prog_name="pinchfig", obj=figure_process)
    except KeyboardInterrupt as stop:
        raise SystemExit(getattr(stop, "status", 130)) from None
    finally:
        gc.freeze()  # and it would scan it all once more on the way out
