"""Applying a changed config file to the running router, wholly or not at all."""

import asyncio
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path

import structlog
from pydantic import BaseModel

from mdtd.base.errors import InputError
from mdtd.config import Config
from mdtd.config.protocols import ROUTED
from mdtd.control import replies
from mdtd.service.router import Router

log = structlog.get_logger()

IDENTITY = ("socket", "kernel.protocol", "kernel.vrf")
"""Not even a graceful restart can change these."""
NEEDS_RESTART = (
    *IDENTITY,
    "metrics",
    "multipath.port",
    "kernel.table",
    "kernel.first_table",
    "kernel.tables",
)
_ISIS_IDENTITY = {"system_id": "isis.net: its system ID", "level": "isis.level:"}
_ISIS_NEEDS_RESTART = {"routed": "isis.families:", "multi_topology": "isis.multi_topology:"}


class Reloader:
    def __init__(
        self,
        path: Path,
        load: Callable[[], Config],
        router: Router,
        applied: Callable[[Config], None],
    ) -> None:
        self._path, self._load, self._router, self._applied = path, load, router, applied
        self._lock = asyncio.Lock()
        self._isis = router.config.isis  # what its driver was last given

    async def reload(self) -> replies.Done:
        async with self._lock:
            try:
                fix = "cannot change while running; undo the change, or restart mdtd"
                new = await self.read(fix, restarting=False)
                protocols = ROUTED.keys() & {*self._router.sources, *new.protocols}
                if len({ROUTED[each] for each in protocols}) < len(protocols):
                    raise InputError(f"{self._path}: protocols: the one that routes IPv4 {fix}")
            except InputError as error:
                log.error("reload refused; the old config stays", cause="; ".join(error.args))
                raise InputError(*error.args, "the old config stays in force") from None
            old = self._router.config
            fields = Config.model_fields.items()
            changed = [e.alias or key for key, e in fields if _differs(old, new, key)]
            if changed:
                self._isis = new.isis or self._isis
                self._applied(new)
                await self._router.reconfigure(new)
            log.info("reloaded", changed=changed)
            return replies.Done(result=f"reloaded; changed: {', '.join(changed) or 'nothing'}")

    async def read(self, fix: str, restarting: bool) -> Config:
        """The file as it is now, if it agrees with us on all that cannot change."""
        if not await asyncio.to_thread(self._path.is_file):  # reading a pipe could hang
            raise InputError(f"{self._path}: is not a file that can be read again")
        old, new = self._router.config, await asyncio.to_thread(self._load)
        keys = IDENTITY if restarting else NEEDS_RESTART
        fixed = [f"{key}:" for key in keys if attrgetter(key)(old) != attrgetter(key)(new)]
        if new.router_id not in (None, self._router.router_id):
            fixed.append("router_id:")
        if self._isis and new.isis and "isis" in self._router.sources:
            named = _ISIS_IDENTITY | ({} if restarting else _ISIS_NEEDS_RESTART)
            fixed += [
                e for key, e in named.items() if getattr(self._isis, key) != getattr(new.isis, key)
            ]
        if fixed:
            raise InputError(*(f"{self._path}: {each} {fix}" for each in fixed))
        return new


def _differs(old: Config, new: Config, key: str) -> bool:
    """Some keys mean more when they are written than when they are left to the same default."""
    before, after = getattr(old, key), getattr(new, key)
    return bool(before != after) or _written_keys(before) != _written_keys(after)


def _written_keys(value: object) -> list[set[str]]:
    tables = value if isinstance(value, list) else [value]
    return [each.model_fields_set for each in tables if isinstance(each, BaseModel)]
