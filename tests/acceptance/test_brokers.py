"""Brokers behind TLS, and brokers that other programs use too."""

import os
import shutil
import ssl
import subprocess
from unittest.mock import patch

import pytest

from tests.acceptance.deployment import until
from tests.acceptance.relay import Relay
from tests.acceptance.servers import spare_ports
from tests.cli.running import tsgraph
from tsgraph.errors import InputError
from tsgraph.jobs.broker import Broker, BrokerUnavailable
from tsgraph.settings import load_settings

on_servers = pytest.mark.parametrize("deployment", ["redis", "rabbitmq"], indirect=True)


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """A self-signed certificate for the name localhost, and a server's context that presents it."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("tls")
    request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -days 2 -subj /CN=localhost"
    command = ["openssl", *request.split(), "-addext", "subjectAltName=DNS:localhost"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "ca.pem", folder / "key.pem")
    return folder / "ca.pem", context


@on_servers
def test_tls_verifies_the_certificate_and_the_name_unless_told_not_to(deployment, certificate):
    ca, context = certificate
    with Relay(deployment.settings.broker_url, context) as relay:
        by_address = relay.url.replace("://", "s://")
        by_name = by_address.replace("127.0.0.1", "localhost")

        def probe(url):
            Broker(deployment.settings.model_copy(update={"broker_url": url})).probe()

        with pytest.raises(BrokerUnavailable, match=r"self.signed.*ssl_ca_certs=FILE"):
            probe(by_name)
        with pytest.raises(BrokerUnavailable, match=r"mismatch.*host name"):
            probe(f"{by_address}?ssl_ca_certs={ca}")
        probe(f"{by_address}?ssl_ca_certs={ca}&ssl_check_hostname=false")
        probe(f"{by_address}?ssl_cert_reqs=none")

        wary = deployment.start("worker", TSGRAPH_BROKER_URL=f"{by_address}?ssl_ca_certs={ca}")
        until(lambda: "mismatch" in wary.err, "the worker has refused the certificate")
        assert "Listening" not in wary.err
        wary.popen.terminate()
        deployment.worker(TSGRAPH_BROKER_URL=f"{by_name}?ssl_ca_certs={ca}")


@pytest.mark.parametrize(
    ("query", "words"),
    [("ssl_cert_reqs=no", "Choose from"), ("ssl_ca=x", "no option ssl_ca"), ("ssl_ca_certs=absent", "no file absent")],
)
def test_a_mistyped_tls_option_does_not_switch_verification_off(query, words):
    with pytest.raises(InputError, match=words):
        Broker(load_settings(broker_url=f"rediss://127.0.0.1/0?{query}"))


@pytest.mark.parametrize("deployment", ["redis"], indirect=True)
def test_a_message_wakes_a_worker_whatever_other_celery_projects_have_set(deployment, tmp_path):
    """The worker's own looks at the table are minutes apart, so only the message can start the job."""
    theirs = {
        **dict.fromkeys(("CELERY_BROKER_URL", "CELERY_BROKER_READ_URL", "CELERY_BROKER_WRITE_URL"), "memory://"),
        **dict.fromkeys(("CELERY_CONFIG_MODULE", "CELERY_LOADER", "DJANGO_SETTINGS_MODULE"), "absent.module"),
        "CELERY_RESULT_BACKEND": "absent://",
    }
    worker = deployment.worker(**theirs, TSGRAPH_HEARTBEAT="2000", TSGRAPH_STALE_AFTER="4000")
    with patch.dict(os.environ, deployment.environment | theirs):
        tsgraph("fit", "small", "--k", 4, "--queue")
    assert deployment.ended(1).status == "succeeded"
    assert "Traceback" not in worker.err


@pytest.mark.parametrize("deployment", ["redis"], indirect=True)
def test_unacknowledged_messages_are_kept_apart_from_other_applications(deployment):
    def take(connection):
        channel = connection.default_channel
        message = channel.basic_get(deployment.settings.queue)
        keys = {key: channel.client.hexists(key, message.delivery_tag) for key in ("unacked", channel.unacked_key)}
        message.ack()
        return keys, {channel.unacked_index_key, channel.unacked_mutex_key}

    deployment.submit()
    queue = deployment.settings.queue
    held_in, other_keys = Broker(deployment.settings).use(take)
    assert held_in == {"unacked": False, f"{queue}.unacked": True}
    assert all(key.startswith(queue) for key in other_keys)


@on_servers
def test_a_second_url_is_tried_when_the_first_is_down(deployment):
    with Relay(deployment.settings.broker_url) as relay:
        relay.up = False
        both = f"{relay.url};{deployment.settings.broker_url}"
        Broker(deployment.settings.model_copy(update={"broker_url": both})).publish(1)
    assert deployment.messages() == 1


@pytest.mark.parametrize("deployment", ["embedded"], indirect=True)
def test_a_worker_starts_without_its_broker_and_logs_no_password(deployment):
    (port,) = spare_ports(1)
    worker = deployment.start("worker", TSGRAPH_BROKER_URL=f"redis://secret@127.0.0.1:{port}")
    until(lambda: "Cannot connect" in worker.err and "is ready" in worker.err, "the worker has tried the broker")
    assert "secret" not in worker.err
