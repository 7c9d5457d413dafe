"""A worker's log: lines on standard error, without passwords or terminal codes."""

import logging
import re

from tsgraph.text import printable
from tsgraph.urls import hide_passwords


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        from_celery = record.name.startswith(("celery", "kombu"))
        if from_celery and record.levelno < logging.CRITICAL and record.exc_info:
            record.msg, record.args = f"{record.getMessage()} ({record.exc_info[1]})", None
            record.exc_info = None  # a lost connection is routine here, and needs no traceback
        text = hide_passwords(super().format(record))
        if from_celery:  # it shows the lone word of redis://PASSWORD@HOST as a user's name
            text = re.sub(r"://[^/@\s]*@", "://***@", text)
        return "\n".join(map(printable, text.strip().split("\n")))


def log_to_stderr() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for package in ("tsgraph", "tsgraph_workers"):
        logging.getLogger(package).setLevel(logging.INFO)
