"""HTTP clients: whom they trust, and which of the environment's proxies each one goes through."""

import ipaddress
import os
import ssl
from typing import Any
from urllib.request import getproxies

import httpx

from monitor.core.errors import InputError
from sprtmon._http import tls_context


def client_for(url: httpx.URL, **options: Any) -> httpx.Client:
    """A client for the host of `url` alone. Only the proxy that applies to it is looked at."""
    proxies = getproxies()
    kind = url.scheme if proxies.get(url.scheme) else "all"
    direct = _is_loopback(url.host) or any(_covers(entry, url) for entry in proxies.get("no", "").split(","))
    proxy = None if direct else proxies.get(kind)
    if proxy and "://" not in proxy:
        proxy = f"http://{proxy}"
    # No message repeats the proxy, which may hold a password.
    variable, remedy = f"{kind.upper()}_PROXY", f"name an http:// proxy, or add {url.host} to NO_PROXY"
    trust = _trust() if url.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # loading is slow
    try:
        transport = httpx.HTTPTransport(proxy=proxy, verify=trust)
    except ImportError:
        raise InputError(f"a SOCKS proxy needs the package socksio; install it, {remedy}", variable) from None
    except (ValueError, httpx.InvalidURL):
        raise InputError(f"is not a proxy that can be used; {remedy}", variable) from None
    return httpx.Client(transport=transport, **options)  # given a transport, httpx reads no proxies itself


def _trust() -> ssl.SSLContext:
    context = tls_context()
    if named := os.environ.get("SSL_CERT_FILE"):
        try:
            context.load_verify_locations(named)  # OpenSSL by itself passes over a bad one in silence
        except OSError:
            raise InputError("does not name a file of certificates that can be read", "SSL_CERT_FILE") from None
    return context


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _covers(entry: str, url: httpx.URL) -> bool:
    """An entry of NO_PROXY is *, an address, a range, or a domain with an optional scheme and port."""
    entry = entry.strip().lower().removeprefix(f"{url.scheme}://").removeprefix("all://")
    try:
        return ipaddress.ip_address(url.host) in ipaddress.ip_network(entry, strict=False)
    except ValueError:
        port = url.port or (443 if url.scheme == "https" else 80)
        name = entry.removesuffix(f":{port}").lstrip("*").strip(".[]")
        return entry == "*" or (bool(name) and f".{url.host.rstrip('.')}".endswith(f".{name}"))
