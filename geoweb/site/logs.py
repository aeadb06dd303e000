"""Keeps tokens out of the log."""

import logging
import re

# Every secret that this portal issues starts with gw_. Django's reset links and a URL's password do not.
_SECRETS = re.compile(r"gw_[\w-]{8,}|(?<=/reset/)\S+|(?<=://)[^/\s@]*:[^/\s@]*(?=@)")


class WithoutSecrets(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return _SECRETS.sub("[hidden]", super().format(record))
