"""Writing a router's description as mdtd's config."""

import tomllib

from pydantic import ValidationError

from mdtd.base.errors import InputError
from mdtd.base.text import MEBIBYTE
from mdtd.config import Config
from mdtd.config.load import MAX_MEBIBYTES, key_path
from mdtd.importing.reading import Reading
from mdtd.importing.router import Router
from mdtd.importing.writing.config import config_for
from mdtd.importing.writing.toml import dumps


def to_toml(router: Router, reading: Reading) -> str:
    """It passes `mdtd check`. What mdtd cannot do is noted in `reading`."""
    file = router.routings[0].place.file
    text = f"# Imported from a config of {router.software}.\n" + dumps(config_for(router, reading))
    if len(text) > MAX_MEBIBYTES * MEBIBYTE:
        raise InputError(f"{file}: makes a config larger than the limit of {MAX_MEBIBYTES} MiB")
    try:
        Config.model_validate(tomllib.loads(text))
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{file}: cannot set {key_path(fault['loc'])}: {fault['msg']}") from None
    return text
