import pytest

from tsgraph.errors import InputError
from tsgraph.settings import hide_passwords, load_settings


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
