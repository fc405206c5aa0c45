"""Keeping passwords out of what is stored and shown. Only the parts of an address that are known to be safe stay."""

import re

# A user's name may hold @, and a password anything. So the shortest of each is tried, until the rest is an address.
_ADDRESS = re.compile(
    r"(?:(?P<user>[^:/?]*?)(?::.*?)?@)??"
    r"(?P<host>(?:[\w.\-]*|\[[0-9a-fA-F:]+\])(?::\d+)?)"
    r"(?P<path>/[^?@]*)?"
    r"(?:\?(?P<query>.*))?",
    re.S,
)
_DATABASES = ("mysql", "mariadb", "postgresql")
_SAFE_OPTIONS = {"unix_socket", "charset", "connect_timeout", "read_default_file"}
_SAFE_OPTIONS |= {"ssl_ca", "ssl_cert", "ssl_key", "ssl_verify_cert", "ssl_verify_identity", "ssl_check_hostname"}


def without_password(address: str) -> str:
    """A database keeps its user, host and name, and a camera only its host. Text that is no URL is unchanged."""
    scheme, separator, rest = address.partition("://")
    kind = scheme.partition("+")[0].strip().lower()
    if not separator or kind == "sqlite":
        return address
    if not (parts := _ADDRESS.fullmatch(rest)):
        return f"{scheme}://..."
    if kind not in _DATABASES:
        return f"{scheme}://{parts['host']}" + ("/..." if (parts["path"] or "").strip("/") or parts["query"] else "")
    options = [one for one in (parts["query"] or "").split("&") if one.partition("=")[0] in _SAFE_OPTIONS]
    user = f"{parts['user']}@" if parts["user"] else ""
    return f"{scheme}://{user}{parts['host']}{parts['path'] or ''}" + ("?" + "&".join(options) if options else "")
