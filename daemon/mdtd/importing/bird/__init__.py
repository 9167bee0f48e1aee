"""The config of BIRD 1 or 2."""

from pathlib import Path

from mdtd.importing.bird.meaning import describe
from mdtd.importing.bird.protocols import Config
from mdtd.importing.bird.syntax import nest
from mdtd.importing.bird.tokens import Tokenizer
from mdtd.importing.reading import Reading
from mdtd.importing.router import Router


def read_bird(texts: dict[Path, str], reading: Reading) -> Router:
    """BIRD 1 has a file for each family."""
    tokenizer, configs = Tokenizer(reading), []
    for path, text in texts.items():
        tokens = list(tokenizer.tokens(path, text))
        has_ipv6 = any(each.kind == "ipv6" for each in tokens)
        configs.append(Config(path, nest(tokens), has_ipv6, reading))
    return describe(configs, reading)
