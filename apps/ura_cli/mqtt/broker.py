"""Where a broker is, and how to log in. No message here repeats a URL: it may hold a password."""

import os
import re
import socket
import ssl
from urllib.parse import unquote, urlsplit

from ura.errors import UraError
from ura.files import textfile

PASSWORD_VARIABLE = "URA_MQTT_PASSWORD"
DEFAULT_PREFIX = "ura"

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FORM = "give --mqtt as mqtt://[USER@]HOST[:PORT][/PREFIX], or with mqtts:// for TLS"
_LONGEST = 1024  # Of a prefix, a user's name or a password.


class Broker:
    """A broker's address, the start of every topic, and what lets us in.

    The password comes from the file, else the URL, else the environment.

    Args:
        authority: A PEM file of the authorities to trust, in place of the system's.
        certificate: A PEM file with our own certificate and its key.
        site: The receiver's name. It stands in the topics that are its own, which are all but
            "packets". With neither it nor a prefix, the computer's name serves.
    """

    def __init__(
        self,
        url: str,
        password_file: str | None = None,
        authority: str | None = None,
        certificate: str | None = None,
        site: str | None = None,
    ) -> None:
        try:
            parts = urlsplit(url.strip())
            host, port = parts.hostname, parts.port
            (host or "").encode("idna")
        except ValueError:
            raise UraError(_FORM) from None
        if re.search(r"[?#]", url) or "@" in parts.path:
            raise UraError(
                f"{_FORM}; in a name or a password write / ? # @ as %2F %3F %23 %40, and in the "
                "prefix use no wildcard"
            )
        if parts.scheme not in _PORTS or not host or port == 0:
            raise UraError(_FORM)
        if not (prefix := unquote(parts.path).strip("/")):
            prefix, site = DEFAULT_PREFIX, site or socket.gethostname()
        if re.search(r"^\$|[+#]", prefix) or not prefix.isprintable() or len(prefix) > _LONGEST:
            raise UraError(
                "--mqtt's prefix must be plain text, with no + or #, and no $ at its start"
            )
        if parts.scheme == "mqtt" and (authority or certificate):
            raise UraError("--mqtt-ca and --mqtt-cert are for TLS: begin the URL with mqtts://")
        self.host, self.port = host, port or _PORTS[parts.scheme]
        self.prefix, self.site = prefix, site
        self.user = unquote(parts.username) if parts.username else None
        self.password = _password(self.user, parts.password, password_file)
        self.tls = _tls(authority, certificate) if parts.scheme == "mqtts" else None

    def topic(self, name: str) -> str:
        """A topic in full."""
        own = self.site and name != "packets"
        return f"{self.prefix}/{self.site}/{name}" if own else f"{self.prefix}/{name}"

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"the MQTT broker at {host}:{self.port}"


def _password(user: str | None, in_url: str | None, path: str | None) -> str | None:
    password = os.environ.get(PASSWORD_VARIABLE) or None
    if user is None:
        if path is not None or in_url:
            raise UraError("a password needs a user: give --mqtt as mqtt://USER@HOST")
        return None
    if path == "-":
        raise UraError("--mqtt-password-file must be a file, not standard input")
    if path is not None:
        lines = [line for line in textfile.read_text(path).split("\n") if line.strip()]
        if len(lines) != 1:
            raise UraError(f"{path} must hold one line, with the password")
        password = lines[0]
    elif in_url is not None:
        password = unquote(in_url)
    if not all(text.isprintable() and len(text) <= _LONGEST for text in (user, password or "")):
        raise UraError(f"the MQTT user and password must be plain text of at most {_LONGEST} signs")
    return password


def _tls(authority: str | None, certificate: str | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise UraError(f"--mqtt-ca {authority}: {_reason(error, 'a certificate')}") from None
    if authority:
        # Python 3.13 demands every field of RFC 5280, which an authority made with openssl's
        # defaults lacks. Signatures, dates and the host's name are checked all the same.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if certificate:
        try:
            context.load_cert_chain(certificate, password="")  # Never stop to ask for one.
        except OSError as error:
            reason = _reason(error, "a certificate and its unencrypted key")
            raise UraError(f"--mqtt-cert {certificate}: {reason}") from None
    return context


def _reason(error: OSError, content: str) -> str | None:
    return f"it must hold {content} as PEM" if isinstance(error, ssl.SSLError) else error.strerror
