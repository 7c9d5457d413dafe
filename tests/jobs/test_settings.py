import socket

import pytest

from tests.cli.running import tsgraph
from tsgraph.errors import InputError
from tsgraph.settings import load_settings
from tsgraph.store.engine.schema import open_database
from tsgraph.urls import hide_passwords


def test_settings_pass_to_another_process_unchanged(monkeypatch):
    settings = load_settings("postgresql://me:secret@host/db")
    for name, value in settings.environment().items():
        monkeypatch.setenv(name, value)
    assert load_settings() == settings
    assert "secret" not in repr(settings)


@pytest.mark.parametrize(("name", "value"), [("HEARTBEAT", "soon"), ("STALE_AFTER", "1"), ("QUEUE", "a b")])
def test_a_bad_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(f"TSGRAPH_{name}", value)
    with pytest.raises(InputError, match=f"^TSGRAPH_{name} "):
        load_settings()


@pytest.mark.parametrize(
    "url", ["amqp://me:secret@host//", "redis://:se/cr@et:secret@host", "postgresql://host/db?password=secret&a=1"]
)
def test_passwords_are_hidden(url):
    hidden = hide_passwords(f"cannot reach {url} today")
    assert "secret" not in hidden and "host" in hidden and hidden.endswith("today")


@pytest.mark.parametrize("login", [":two secret", "secret", ":a@secret", ":12/secret", ":a;secret#?", "me:secret%2F x"])
@pytest.mark.parametrize("scheme", ["redis", "amqp"])
def test_doctor_shows_no_part_of_a_brokers_password(scheme, login, sqlite_url, monkeypatch):
    open_database(sqlite_url).close()
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"{scheme}://{login}@127.0.0.1:{closed.getsockname()[1]}/0"
        monkeypatch.setenv("TSGRAPH_BROKER_URL", url)
        shown = tsgraph("admin", "doctor", "--quick", ok=False)
    assert "***@127.0.0.1" in shown.out and "refused" in shown.out
    assert "secret" not in shown.out + shown.err + hide_passwords(f"at {url} today")
