"""The site file as it is stored: without its comments, and without secrets."""

import hashlib
import tomllib
from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any
from urllib.parse import urlsplit

import tomli_w

from daq.site.model import Site


def copy_of(site: Site) -> str:
    document = deepcopy(dict(site.document))
    if site.server:
        document["site"]["database"] = site.server.url
    for device in document.get("devices", {}).values():
        device.pop("security_code", None)
    for hook in (document.get("alarms", {}).get(key, {}) for key in ("webhook", "heartbeat")):
        if "url" in hook:
            parts = urlsplit(hook["url"])
            hook["url"] = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}/"
    return tomli_w.dumps(document)


def fingerprint(copy: str) -> str:
    return hashlib.sha256(copy.encode()).hexdigest()[:8]


def changed_keys(earlier: str, later: str) -> list[str]:
    was, now = (dict(_leaves(tomllib.loads(text))) for text in (earlier, later))
    return [key for key in now | was if was.get(key) != now.get(key)]


def keys_that_rewrite_the_past(site: Site, earlier: str) -> list[str]:
    """Those changed since `earlier` that may tell of moved hardware, and not of a mistake."""
    keys = changed_keys(earlier, copy_of(site))
    known = dict(_leaves(tomllib.loads(earlier)))
    starts = [f"cycles.{name}.lines." for name, each in site.cycles.items() if not each.multiplexer]
    starts += [f"formulas.{name}.expression" for name in site.formulas]
    starts += [f"{kind}.{name}.flow" for kind in ("barns", "chambers") for name in site.sources]
    is_meant = any(".until." in key or key.endswith(".formerly") for key in keys)
    return [key for key in keys if key in known and key.startswith(tuple(starts)) and not is_meant]


def past_rewritten(keys: list[str]) -> str:
    """The warning for those keys; empty if there are none."""
    return bool(keys) * (
        f"the change to {', '.join(keys)} applies to the past too. If a tube or a sensor was "
        "changed, give the earlier setting under `until`"
    )


def _leaves(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
