"""The authorities that `tls_context` trusts, as one file. Apprise's web services can be given nothing else."""

import os
import re
import ssl
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import certifi

_CERTIFICATE = re.compile(rb"-----BEGIN ((?:TRUSTED )?CERTIFICATE)-----[^-]+-----END \1-----")
_HASHED = "????????.[0-9]*"  # the only names that OpenSSL reads in a folder


def _certificates(place: Path) -> Iterator[bytes]:
    for file in place.glob(_HASHED) if os.path.isdir(place) else [place]:
        with suppress(OSError):
            yield from (found[0] for found in _CERTIFICATE.finditer(file.read_bytes()))


def _places() -> list[Path]:
    system = ssl.get_default_verify_paths()
    folders = os.environ.get("SSL_CERT_DIR", system.openssl_capath).split(os.pathsep)
    its_own = os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE")  # which Apprise reads by itself
    return [Path(place) for place in (system.cafile, *folders, certifi.where(), its_own) if place]


@contextmanager
def bundle() -> Iterator[str | None]:
    """The path of a temporary file, or None if none can be written."""
    certificates = dict.fromkeys(each for place in _places() for each in _certificates(place))
    with ExitStack() as stack:
        try:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sprtmon-")), "authorities.pem")
            path.write_bytes(b"\n".join(certificates))
        except OSError:
            yield None
        else:
            yield str(path)
