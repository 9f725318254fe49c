"""The `apdens` command. Each subcommand's module is imported only when it runs."""

import errno
import os
import signal
import sys
from pkgutil import resolve_name

from analysis import DataError
from apdens import InputError
from sweeps.cli.parser import parse
from sweeps.console import say


def main() -> int:
    """0: all done. 1: some runs failed or couldn't be stored. 2: bad input. 130: interrupted."""
    for name in "SIGINT", "SIGTERM":
        signal.signal(getattr(signal, name), signal.default_int_handler)
    for stream in sys.stdout, sys.stderr:
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    try:
        arguments = parse(sys.argv[1:])
        status: int = resolve_name(f"sweeps.cli.{arguments.handler}")(arguments) or 0
        sys.stdout.flush()
        return status
    except (InputError, DataError) as error:
        say(f"apdens: {error}")
        return 2
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        if error.filename is None or error.errno == errno.ENOSPC:
            say(f"apdens: {error}")
            return 1
        say(f"apdens: can't use {error.filename}: {error.strerror}. Check the path")
        return 2
    except KeyboardInterrupt:
        say("Interrupted. Stored runs are safe, and the same command carries on from them.")
        return 130
