"""The `geoweb` command."""

import os
import re
import sys
from collections.abc import Sequence

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    # The dense blocks are small, and NumPy's and SciPy's two thread pools would only fight over them.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    from computations.errors import InputError
    from geoweb.cli.parser import parser
    from geoweb.reports.terminal import printable
    from geoweb.site.logs import without_secrets

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    words = list(sys.argv[1:] if arguments is None else arguments)
    for place in range(len(words) - 1, 0, -1):  # argparse would take -29m for a flag
        if re.match(r"-\.?\d", words[place]) and re.fullmatch(r"--[\w-]+", words[place - 1]):
            words[place - 1 : place + 1] = ["=".join(words[place - 1 : place + 1])]
    given = parser().parse_args(words)
    try:
        given.action(given)
        sys.stdout.flush()
    except InputError as error:
        print(f"geoweb: {printable(without_secrets(str(error)))}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(f"geoweb: {error.filename or 'a file'} cannot be used: {error.strerror or error}.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
