"""The embedded broker: Kombu's SQLAlchemy transport on a SQLite file, mended for several processes that share it."""

from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import sqlalchemy as kombu_sql
from sqlalchemy import Engine, create_engine, make_url
from sqlalchemy.exc import IntegrityError, OperationalError


class Channel(kombu_sql.Channel):
    def _engine_from_config(self) -> Engine:
        """Make the tables under the write lock, so that two first users do not race."""
        url = make_url(self.connection.client.hostname)
        Path(url.database or "").parent.mkdir(parents=True, exist_ok=True)
        engine = create_engine(url, connect_args={"timeout": 10}, max_overflow=-1)
        with suppress(OperationalError), engine.connect() as connection:  # if busy, the other process is doing this
            connection.exec_driver_sql("PRAGMA journal_mode = WAL").all()
        with engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            kombu_sql.metadata.create_all(connection)
        return engine

    def _get_or_create(self, queue: str) -> Any:
        try:
            return super()._get_or_create(queue)
        except IntegrityError:  # another process has just made it
            self.session.rollback()
            return super()._get_or_create(queue)

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        """Take the write lock only when there is a message, and keep no delivered rows."""
        try:
            if not self._size(queue):
                raise Empty
            message = super()._get(queue)
            self.session.query(self.message_cls).filter_by(visible=False).delete(synchronize_session=False)
            self.session.commit()
            return message
        finally:
            self.session.close()

    def close(self) -> None:
        super().close()
        if self._session is not None:
            self._session.close()


class Transport(kombu_sql.Transport):
    Channel = Channel
    polling_interval = 0.1
