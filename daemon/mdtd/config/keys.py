"""Authentication keys."""

from collections.abc import Sequence
from datetime import datetime
from math import inf
from pathlib import Path
from typing import Literal, Self

from pydantic import AwareDatetime, Field, PrivateAttr, SecretStr, ValidationInfo, model_validator

from mdtd.base.errors import InputError
from mdtd.base.text import read_text
from mdtd.config.section import Section


class Key(Section):
    algorithm: Literal["simple", "md5", "hmac-sha1", "hmac-sha256", "hmac-sha384", "hmac-sha512"]
    id: int = Field(1, ge=0, le=0xFFFF)
    secret: SecretStr | None = None
    secret_file: str | None = None
    send_from: AwareDatetime | None = None
    send_until: AwareDatetime | None = None
    accept_from: AwareDatetime | None = None
    accept_until: AwareDatetime | None = None
    _material: bytes = PrivateAttr()

    @property
    def material(self) -> bytes:
        return self._material

    @property
    def short_id(self) -> int:
        """For the protocols that have one byte for it."""
        return self.id & 0xFF

    @property
    def send_period(self) -> tuple[float, float]:
        return _period(self.send_from, self.send_until)

    @property
    def accept_period(self) -> tuple[float, float]:
        return _period(self.accept_from, self.accept_until)

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        for use, (start, end) in (("send", self.send_period), ("accept", self.accept_period)):
            if start >= end:
                raise ValueError(f"{use}_until must be later than {use}_from")
        return self

    @model_validator(mode="after")
    def _load_secret(self, info: ValidationInfo) -> Self:
        if self.secret is not None and self.secret_file is None:
            text = self.secret.get_secret_value()
        elif self.secret_file is not None and self.secret is None:
            folder: Path = info.context or Path()
            try:
                text = read_text(folder / self.secret_file, 1).rstrip("\n")
            except InputError as error:
                raise ValueError(f"secret_file {error}") from None
            if "\n" in text:
                raise ValueError("secret_file must hold the secret alone, on one line")
        else:
            raise ValueError("give either secret or secret_file")
        self._material = text.encode()
        self.check_length(254 if self.algorithm == "simple" else 1024)
        return self

    def check_length(self, limit: int) -> None:
        if not 0 < len(self._material) <= limit:
            raise ValueError(f"the secret for {self.algorithm} must have 1 to {limit} bytes")


def check_together(keys: Sequence[Key]) -> None:
    if len({key.id for key in keys}) < len(keys):
        raise ValueError("two keys have the same id; give each its own")
    if len({key.algorithm == "simple" for key in keys}) > 1:
        raise ValueError("a simple password cannot be mixed with cryptographic keys")


def send_key(keys: Sequence[Key], now: float) -> Key:
    """The valid key that became so last; of equals, the last in the file.

    With none valid, the key that expired last or starts first: never send in the clear.
    """

    def rank(key: Key) -> tuple[int, float]:
        start, end = key.send_period
        if now < start:
            return 0, -start
        return (2, start) if now < end else (1, end)

    return max(reversed(keys), key=rank)


def accept_keys(keys: Sequence[Key], now: float) -> list[Key]:
    valid = [key for key in keys if key.accept_period[0] <= now < key.accept_period[1]]
    return valid or [send_key(keys, now)]


def lack_valid_key(keys: Sequence[Key], now: float) -> bool:
    """Whether sending or accepting has to fall back on a key outside its period."""
    uses = [key.send_period for key in keys], [key.accept_period for key in keys]
    return bool(keys) and not all(any(start <= now < end for start, end in each) for each in uses)


def _period(start: datetime | None, end: datetime | None) -> tuple[float, float]:
    return start.timestamp() if start else -inf, end.timestamp() if end else inf
