"""Saving the small files that the next daemon reads."""

from pathlib import Path

import structlog

log = structlog.get_logger()


def save(path: Path, text: str, what: str) -> None:
    """Wholly or not at all. Routing goes on either way."""
    draft = path.with_name(path.name + ".new")
    try:
        draft.unlink(missing_ok=True)
        with draft.open("x") as file:
            file.write(text)
        draft.replace(path)
    except OSError as error:
        log.warning(f"cannot save {what}", path=str(draft), cause=error.strerror)
