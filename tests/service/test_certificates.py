"""Everything that speaks TLS, against a private authority on loopback."""

import shutil
import socketserver
import ssl
import subprocess
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler
from pathlib import Path

import certifi
import pytest

from monitor.alerts.errors import DeliveryError
from monitor.alerts.senders import sender_for
from monitor.campaign.config import Alert, Prometheus
from monitor.campaign.remote.client import RemoteCampaign
from monitor.core.errors import InputError, MonitorError
from monitor.service.promql import PrometheusServer
from sprtmon import Client, Error
from tests.servers import Nats
from tests.support import require


class Web(BaseHTTPRequestHandler):
    def do_GET(self):
        self.rfile.read(int(self.headers.get("content-length", 0)))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b'{"stored": 1, "status": "success", "data": {"resultType": "matrix", "result": []}}')

    do_POST = do_GET

    def log_message(self, *args):
        pass


class Mail(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 here\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                while self.rfile.readline() not in (b".\r\n", b""):
                    pass
            self.wfile.write(b"250 ok\r\n")


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder, openssl = tmp_path_factory.mktemp("keys"), require(shutil.which("openssl"), "openssl")
    new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    authority = "-addext keyUsage=keyCertSign"
    leaf = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    (folder / "hashed").mkdir()
    for command in (
        f"{new} -subj /CN=lab {authority} -keyout lab.key -out hashed/lab.pem",
        f"{new} -subj /CN=other {authority} -keyout other.key -out other.pem",
        f"{new} -subj /CN=rig {leaf} -CA hashed/lab.pem -CAkey lab.key -keyout rig.key -out rig.pem",
        "rehash hashed",
    ):
        subprocess.run([openssl, *command.split()], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def ports(keys):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(keys / "rig.pem", keys / "rig.key")
    servers = {handler: socketserver.TCPServer(("127.0.0.1", 0), handler) for handler in (Web, Mail)}
    for server in servers.values():
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield {handler: server.server_address[1] for handler, server in servers.items()}
    for server in servers.values():
        server.shutdown()
        server.server_close()


@pytest.fixture
def trust(keys, monkeypatch):
    """Begins as an image with no certificates of its own, and puts the authority in one place."""
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("SSL_CERT_DIR", str(Path.cwd()))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def put(place):
        lab = keys / "hashed" / "lab.pem"
        monkeypatch.setenv("SSL_CERT_FILE", str(keys / "other.pem"))
        if place == "certifi":
            monkeypatch.setattr(certifi, "where", lambda: str(lab))
        elif place:
            monkeypatch.setenv(place, str(lab.parent if place == "SSL_CERT_DIR" else lab))

    return put


def alert(url):
    sender_for(Alert(url=url)).send("id", '{"data": {"component": "a", "verdict": "reject", "reason": "why"}}')


def client(ports):
    with Client(f"https://127.0.0.1:{ports[Web]}") as sender:
        sender.failure("a", t=1)


def url(ports):
    with closing(RemoteCampaign(f"https://127.0.0.1:{ports[Web]}")) as campaign:
        campaign.verify()


def polling(ports):
    source = Prometheus(url=f"https://127.0.0.1:{ports[Web]}", failures="f_total", exposure="e_total", component="a")
    with closing(PrometheusServer(source)) as server:
        server.samples("f_total", 0, 1)


def webhook(ports):
    alert(f"https://127.0.0.1:{ports[Web]}/hook")


def chat(ports):
    alert(f"jsons://127.0.0.1:{ports[Web]}/hook")


def mail(ports):
    alert(f"mailtos://lab.invalid:{ports[Mail]}?smtp=127.0.0.1&mode=ssl&from=a@lab.invalid&to=b@lab.invalid")


PLACES = ("SSL_CERT_FILE", "SSL_CERT_DIR", "certifi")
SPEAKERS = (client, url, polling, webhook, chat)


@pytest.mark.parametrize(
    ("speak", "place"),
    [
        *((speak, place) for speak in SPEAKERS for place in PLACES),
        *((mail, place) for place in PLACES[:2]),
        (chat, "REQUESTS_CA_BUNDLE"),
    ],
)
def test_an_authority_is_refused_until_it_is_in_a_store(ports, trust, speak, place):
    trust(None)
    with pytest.raises((Error, MonitorError, DeliveryError)):
        speak(ports)
    trust(place)
    speak(ports)


@pytest.mark.parametrize("place", PLACES)
def test_the_same_holds_for_a_broker(keys, trust, tmp_path, place):
    with closing(Nats(tmp_path, "--tls", "--tlscert", keys / "rig.pem", "--tlskey", keys / "rig.key")) as broker:
        trust(None)
        with pytest.raises(DeliveryError, match="NATS: "):
            alert(f"{broker.url}/verdicts")
        trust(place)
        with pytest.raises(DeliveryError, match="no stream or subscriber"):  # which only the server can say
            alert(f"{broker.url}/verdicts")


def test_a_trusted_certificate_must_still_name_the_host(ports, trust):
    trust("SSL_CERT_FILE")
    with pytest.raises(Error, match="mismatch"), Client(f"https://localhost:{ports[Web]}") as sender:
        sender.failure("a", t=1)
    with pytest.raises(DeliveryError, match="mismatch"):
        alert(f"https://localhost:{ports[Web]}/hook")


def test_a_file_that_is_missing_is_named(ports, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", "missing.pem")
    with pytest.raises(InputError, match="SSL_CERT_FILE"):
        url(ports)
