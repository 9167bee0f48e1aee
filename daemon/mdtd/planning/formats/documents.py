"""JSON documents within a text."""

import json
from typing import Any

from mdtd.base.errors import InputError


def document_at(name: str, text: str, start: int) -> tuple[Any, int]:
    """With where it ends."""
    try:
        return json.JSONDecoder().raw_decode(text, start)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}:{error.lineno}: is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{name}: is not valid JSON: {error}") from None
