"""Every config key, and what the stored configs and the stored lab mean."""

from pathlib import Path

from mdtd.config import Config, load_config
from mdtd.lab.spec import read_lab
from tests.release.recordings import INPUTS, RECORDED, plain

GENERATE = ["lab", "generate", INPUTS / "square.csv", "--name", "stored", "--depth", "2"]
GENERATE += ["--frr", "c", "--host", "s", "--host", "d", "--output"]


def observe():
    return {
        "keys": keys(),
        "files": {name: meaning(file) for name, file in files().items()},
        "lab": lab(RECORDED / "lab"),
    }


def files():
    found = [*INPUTS.glob("*.toml"), *(RECORDED / "shipped").rglob("*.toml")]
    return {str(each.relative_to(INPUTS.parent)): each for each in sorted(found)}


def keys():
    schema = Config.model_json_schema()

    def visit(name, entry):
        entry = entry | entry.get("anyOf", [{}])[0]  # the other choice is null
        if table := entry.get("items", entry).get("$ref"):
            yield from visit_table(name, schema["$defs"][table.rpartition("/")[2]])
            return
        facts = {"choices": entry["enum"]} if "enum" in entry else {}
        facts |= {e: entry[e] for e in ("type", "default", "minimum", "maximum") if e in entry}
        yield name, facts

    def visit_table(name, table):
        yield name, {}
        for key, entry in table["properties"].items():
            found = dict(visit(f"{name}.{key}", entry))
            if key in table.get("required", ()):
                found[f"{name}.{key}"] |= {"required": True, "of": name}
            yield from found.items()

    return dict(visit_table("config", schema))


def meaning(file):
    config = load_config(file)
    values = config.model_dump(warnings=False)
    for interface, entry in zip(config.interface, values["interface"], strict=True):
        entry["dead_interval"] = interface.dead_after
        for key, each in zip(interface.key, entry["key"], strict=True):
            each["secret"] = key.material.decode()
    for name in ("interface", "redistribute"):  # the first match wins, so the order counts
        values[name] = dict(enumerate(values[name])) | {"count": len(values[name])}
    return plain(values)


def lab(folder):
    spec = read_lab(folder / "stored.clab.yml")

    def content(file):
        return meaning(file) if file.suffix == ".toml" else file.read_text().splitlines()

    nodes = {
        name: {
            "image": node.image,
            "command": node.command,
            "exec": [" ".join(each) for each in node.exec],
            "files": {bind.target: content(Path(bind.source)) for bind in node.binds},
        }
        for name, node in spec.nodes.items()
    }
    return {"nodes": nodes, "links": [[*map(str, wire.ends), wire.mtu] for wire in spec.wires]}
