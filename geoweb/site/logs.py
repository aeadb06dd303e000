"""Keeps tokens and noise out of the log."""

import logging
import re

# Every secret that this portal issues starts with gw_. Django's reset links and a URL's password do not.
_SECRETS = re.compile(r"gw_[\w-]{8,}|(?<=/reset/)\S+|(?<=://)[^/\s@]*:[^/\s@]*(?=@)")


class WithoutSecrets(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return _SECRETS.sub("[hidden]", super().format(record))


def not_about_health(record: logging.LogRecord) -> bool:
    """A probe asks every few seconds, and its answer is for the one who asks."""
    return not record.getMessage().endswith("/healthz")
