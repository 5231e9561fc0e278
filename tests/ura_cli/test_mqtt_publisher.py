import signal
import socket
import ssl
import subprocess
import sys

import pytest

from tests.ura_cli.faulty_broker import FaultyBroker
from tests.ura_cli.mosquitto import Mosquitto, Subscriber, free_port, until
from ura import UraError
from ura_cli.mqtt import connection
from ura_cli.mqtt.broker import PASSWORD_VARIABLE, Broker
from ura_cli.mqtt.publisher import Publisher

SECRET = "s3cret"


@pytest.fixture
def server(tmp_path):
    with Mosquitto(tmp_path) as running:
        Subscriber(running).__exit__()
        yield running


def send(publisher, numbers, **options):
    for number in numbers:
        publisher.publish(f"{number:>8}", **options)


def arrived(server):
    with Subscriber(server) as subscriber:
        subscriber.wait_for_the_end()
    return subscriber


def test_rows_arrive_once_and_in_order_between_online_and_offline(server):
    warnings = []
    publisher = Publisher(Broker(server.url), warnings.append)
    publisher.report("stats", {"packets": 1500})
    send(publisher, range(1500), patient=True)
    publisher.close(60)
    got = arrived(server)
    assert got.objects("packets") == list(range(1500)) and warnings == []
    assert got.texts["lab/status"][:2] == ["online", "offline"]
    counts = {"delivered": 1500, "waiting": 0, "unconfirmed": 0, "dropped": 0, "outages": 0}
    assert got.objects("stats")[-1] == {"packets": 1500, "mqtt": counts}


def test_the_queue_rides_out_a_restart_and_counts_what_it_drops(server):
    warnings = []
    publisher = Publisher(Broker(server.url), warnings.append, queue_bytes=8 * 30)
    send(publisher, range(10))
    until(lambda: publisher.counts["delivered"] == 10)
    server.stop()
    until(lambda: warnings)
    send(publisher, range(10, 60), patient=True)
    server.start()
    publisher.close(60)
    with Subscriber(server) as got:
        got.wait(lambda: 59 in got.objects("packets"))
    assert got.objects("packets") == [*range(10), *range(30, 60)]
    assert (publisher.counts["delivered"], publisher.counts["dropped"]) == (40, 20)
    for text, warning in zip(("no link", "is full", "is back, and gets 30"), warnings, strict=True):
        assert text in warning


def test_rows_on_a_link_that_dies_are_sent_again(server):
    server.stop()  # It stores the subscription.
    server.start()
    publisher = Publisher(Broker(server.url), lambda _: None)
    send(publisher, [0])
    until(lambda: publisher.counts["delivered"])
    server.process.send_signal(signal.SIGSTOP)
    send(publisher, range(1, 301))
    until(lambda: len(publisher._rows) < 300)
    server.__exit__()
    server.start()
    publisher.close(60)
    assert publisher.counts["delivered"] == 301
    assert arrived(server).objects("packets") == list(range(1, 301))


@pytest.mark.parametrize(
    ("faults", "arrive", "fates"),
    [
        pytest.param({"mute": 3}, range(200), (199, 1, 0), id="one receipt is omitted"),
        pytest.param({"mute": 199}, [*range(200), 199], (200, 0, 0), id="the last is omitted"),
        pytest.param({"forbidden": 7}, [*range(7), *range(8, 200)], (199, 0, 1), id="it hangs up"),
    ],
)
def test_no_one_row_stops_the_feed(faults, arrive, fates, monkeypatch):
    monkeypatch.setattr(connection, "ANSWER_SECONDS", 1.0)
    with FaultyBroker(**faults) as broker:
        warnings = []
        publisher = Publisher(Broker(broker.url), warnings.append)
        send(publisher, range(200))
        until(lambda: broker.logins > 1)
        publisher.close(60)
    counts = publisher.counts
    assert broker.rows == list(arrive) and "no link" in warnings[0]
    assert (counts["delivered"], counts["unconfirmed"], counts["dropped"]) == fates


def test_the_end_does_not_wait_for_a_broker_that_hangs(server):
    publisher = Publisher(Broker(server.url), lambda _: None)
    server.process.send_signal(signal.SIGSTOP)
    send(publisher, range(150))
    publisher.close(0.3)
    counts = publisher.counts
    assert counts["dropped"] == 150 and counts["waiting"] == 0


def test_an_absent_broker_is_named_once():
    warnings = []
    publisher = Publisher(Broker(f"mqtt://127.0.0.1:{free_port()}"), warnings.append)
    send(publisher, range(3))
    publisher.close(0.6)
    assert publisher.counts["dropped"] == 3
    assert len(warnings) == 1 and "Connection refused" in warnings[0]


def test_a_program_that_is_killed_leaves_its_will(server):
    program = (
        "import sys; from ura_cli.mqtt import broker, publisher;"
        "publisher.Publisher(broker.Broker(sys.argv[1]), print); sys.stdin.read()"
    )
    command = [sys.executable, "-c", program, server.url]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as child, Subscriber(server) as got:
        got.wait(lambda: got.texts["lab/status"] == ["online"])
        child.kill()
        got.wait_for_the_end()
    with Subscriber(server, "latecomer") as late:
        late.wait_for_the_end()


def test_tls_a_client_certificate_and_a_password_are_each_checked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out crt "
        "-subj /CN=test -addext subjectAltName=IP:127.0.0.1",
        f"mosquitto_passwd -b -c users ann {SECRET}",
    ):
        subprocess.run(command.split(), check=True, capture_output=True)
    (tmp_path / "own").write_text((tmp_path / "crt").read_text() + (tmp_path / "key").read_text())
    (tmp_path / "secret").write_bytes(f"{SECRET}\r\n".encode("utf-8-sig"))
    guard = "cafile crt\ncertfile crt\nkeyfile key\nrequire_certificate true\npassword_file users"
    with Mosquitto(tmp_path, guard) as server, Subscriber(server) as got:
        url, warnings = f"mqtts://ann@127.0.0.1:{server.guarded_port}/lab", []
        with pytest.raises(UraError, match="certificate is not trusted.*--mqtt-ca"):
            Publisher(Broker(url, "secret", None, "own"), warnings.append)
        monkeypatch.setenv(PASSWORD_VARIABLE, "wrong")
        with pytest.raises(UraError, match="refuses the login"):
            Publisher(Broker(url, None, "crt", "own"), warnings.append)
        Publisher(Broker(url, "secret", "crt"), warnings.append).close(0)
        Publisher(Broker(url.replace("mqtts", "mqtt")), warnings.append).close(0)
        assert "needs --mqtt-cert" in warnings[0] and "needs mqtts://" in warnings[1]
        publisher = Publisher(Broker(url, "secret", "crt", "own"), warnings.append)
        send(publisher, [1])
        publisher.close(60)
        got.wait_for_the_end()
    assert got.objects("packets") == [1]


def test_an_authority_made_with_openssls_defaults_is_trusted_and_no_other(tmp_path, monkeypatch):
    def as_in_python_3_13(make=ssl.create_default_context, **options):
        context = make(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "names").write_text("subjectAltName=IP:127.0.0.1")
    new = "req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for command in (
        f"{new} -x509 -keyout ca.key -out ca -subj /CN=lab",
        f"{new} -x509 -keyout other.key -out other -subj /CN=lab",
        f"{new} -keyout key -out request -subj /CN=broker",
        "x509 -req -in request -CA ca -CAkey ca.key -CAcreateserial -extfile names -out crt",
    ):
        subprocess.run(["openssl", *command.split()], check=True, capture_output=True)
    with Mosquitto(tmp_path, "certfile crt\nkeyfile key\nallow_anonymous true") as server:
        url = f"mqtts://127.0.0.1:{server.guarded_port}"
        for address, authority in ((url, "other"), (url.replace("127.0.0.1", "localhost"), "ca")):
            with pytest.raises(UraError, match="not trusted"):
                Publisher(Broker(address, None, authority), print)
        publisher = Publisher(Broker(url, None, "ca"), print)
        send(publisher, [1])
        publisher.close(60)
    assert publisher.counts["delivered"] == 1


@pytest.mark.parametrize(
    ("path", "site", "status"),
    [("", None, "ura/pi/status"), ("", "roof", "ura/roof/status"), ("/lab", None, "lab/status")],
)
def test_each_site_has_its_own_status_and_all_share_the_packets(path, site, status, monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "pi")
    broker = Broker(f"mqtt://127.0.0.1{path}", site=site)
    assert (broker.topic("status"), broker.topic("packets")) == (status, f"{status[:3]}/packets")


def test_a_url_gives_its_parts_and_never_shows_its_password(monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "other")
    broker = Broker(f"MQTTS://a%40b:{SECRET}%2F@[::1]/site/roof/")
    assert (broker.host, broker.port, broker.prefix) == ("::1", 8883, "site/roof")
    assert (broker.user, broker.password) == ("a@b", f"{SECRET}/")
    assert SECRET not in f"{broker} {broker!r}"
    assert Broker("mqtt://ann@127.0.0.1").password == "other"
    assert Broker("mqtt://127.0.0.1").prefix == "ura"


def test_a_password_file_may_have_blank_lines_and_keeps_its_spaces(tmp_path):
    (tmp_path / "secret").write_bytes(b"\r\n two words \r\n  \r\n")
    broker = Broker("mqtt://ann@127.0.0.1", password_file=str(tmp_path / "secret"))
    assert broker.password == " two words "


@pytest.mark.parametrize(
    "url",
    [
        "ann:{}@127.0.0.1",
        "http://ann:{}@127.0.0.1",
        "mqtt://ann:{}",
        "mqtt://ann:{}@",
        "mqtt://ann:12/{}@127.0.0.1",
        "mqtt://ann:12#{}@127.0.0.1",
        "mqtt://ann:[{}@127.0.0.1",
        "mqtt://:{}@127.0.0.1",
        "mqtt://ann:{}@127.0.0.1:70000",
        "mqtt://ann:{}@127.0.0.1/a/+",
        "mqtt://ann:{}@127.0.0.1/a/%23",
        "mqtt://ann:{}@127.0.0.1/$SYS",
        "mqtt://ann:{}@127.0.0.1/a%00",
    ],
)
def test_a_bad_url_is_refused_without_being_repeated(url):
    with pytest.raises(UraError) as error:
        Broker(url.format(SECRET))
    assert SECRET not in str(error.value)


def test_without_paho_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "paho.mqtt.client", None)
    with pytest.raises(UraError, match=r"gr-ura\[mqtt\]"):
        Publisher(Broker(f"mqtt://127.0.0.1:{free_port()}"), print)
