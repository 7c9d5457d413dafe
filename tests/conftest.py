"""Fixtures and rules for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.services"]

SHARED = Path(__file__).resolve().parents[2] / "shared"
NO_SHARED = "the public networks and sample files are not beside the checkout"

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of public networks and sample files beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip(NO_SHARED)
    return SHARED


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """Keep every test away from the user's own database and broker."""
    monkeypatch.setenv("TSGRAPH_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("TSGRAPH_DATABASE_URL", raising=False)
    monkeypatch.delenv("TSGRAPH_BROKER_URL", raising=False)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_skip_in_ci((yield))


def fail_skip_in_ci(report):
    """CI can install everything but the public data, so any other skip is a failure there."""
    if report.skipped and os.environ.get("CI") and NO_SHARED not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report
