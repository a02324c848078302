"""A PostgreSQL server's address, with its password kept apart."""

from dataclasses import dataclass, field
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

_SCHEMES = ("postgresql", "postgres", "postgresql+psycopg")


@dataclass(frozen=True)
class Server:
    url: str
    """Without secrets, so it can be shown."""

    secrets: dict[str, str] = field(repr=False)
    """By libpq's names for them."""

    @classmethod
    def parse(cls, text: str) -> "Server":
        """Its errors never quote the text."""
        try:
            parts = urlsplit(text.strip())
        except ValueError:
            raise ValueError("is not an address like postgresql://user@host/database") from None
        if parts.scheme not in _SCHEMES:
            raise ValueError("must be the path of an SQLite file, or start with postgresql://")
        if "@" in parts.path + parts.query + parts.fragment:
            raise ValueError("needs / written as %2F, ? as %3F, # as %23 and @ as %40 in its parts")
        options = dict(parse_qsl(parts.query))
        secrets = {key: options.pop(key) for key in list(options) if "password" in key}
        if parts.password:
            secrets["password"] = unquote(parts.password)
        place = f"{parts.username}@" * bool(parts.username) + parts.netloc.rpartition("@")[2]
        query = f"?{urlencode(options, safe='/', quote_via=quote)}" * bool(options)
        return cls(f"postgresql://{place}{parts.path}{query}", secrets)
