#!/usr/bin/env python3
"""Django's own commands, such as `makemigrations` and `check --deploy`."""

import os
import sys

from django.core.management import execute_from_command_line

from computations.errors import InputError

if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "geoweb.settings")
    try:
        execute_from_command_line(sys.argv)
    except InputError as error:
        print(f"geoweb: {error}", file=sys.stderr)
        sys.exit(2)
