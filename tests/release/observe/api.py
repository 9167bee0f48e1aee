"""The public Python names, and what they return."""

import inspect
import tempfile
from pathlib import Path

import networkx as nx

import mdtd
from mdtd import api
from tests.release.observe.offline import picture


def observe(**study_options):
    functions = {name: each for name in api.__all__ if inspect.isfunction(each := vars(api)[name])}
    return {
        "names": dict.fromkeys(api.__all__, True),
        "version": type(mdtd.__version__).__name__,
        "errors": {name: _error(vars(api)[name]) for name in ("InputError", "MdtdError")},
        "parameters": dict(each for pair in functions.items() for each in _parameters(*pair)),
        "results": _results(study_options),
    }


def _error(kind):
    error = kind("one", "two")
    return {
        "bases": {each.__name__: True for each in kind.__mro__},
        "args": list(error.args),
        "exit_status": error.exit_status,
    }


def _parameters(name, function):
    """A positional one is listed twice, since a caller may use its name or its place."""
    yield name, {}
    for position, each in enumerate(inspect.signature(function).parameters.values(), 1):
        required = each.default is each.empty
        facts = {"required": True, "of": name} if required else {"default": each.default}
        if each.kind != each.POSITIONAL_ONLY:
            yield f"{name}({each.name}=)", facts
        if each.kind != each.KEYWORD_ONLY:
            yield f"{name} argument {position}", {"same_as": each.name}


def _results(study_options):
    """They are plain lists and dictionaries, so the fields are all there is to them."""
    ring = nx.cycle_graph(4)
    square = nx.Graph()
    for one, other, cost in [("s", "a", 10), ("a", "d", 10), ("s", "b", 20), ("b", "d", 10)]:
        square.add_edge(one, other, weight=cost, delay=cost / 4, capacity=cost * 5)
    demands = {("s", "d"): 60}
    conditions = {"intervals": 12, "delay": 2, "noise": 0.05, "loss": 0.1, "seed": 3}
    with tempfile.TemporaryDirectory() as folder:
        hops, plot = Path(folder, "hops.svg"), Path(folder, "load.png")
        return {
            "routes": api.routes(square),
            "routes of one": api.routes(square, "s", algorithm="exact", cost="delay"),
            "routes with depth": api.routes(ring, 0, depth=2, only=[0, 1, 2]),
            "analyze": api.analyze(ring, depth=2, cost="hops", only=[0, 1], **study_options),
            "draw": [api.draw(ring, 1, str(hops), depth=2), picture(hops)],
            "simulate": api.simulate(square, demands, "adaptive", bound=0.8, **conditions),
            "simulate several": api.simulate(
                ring, {(0, 2): 5}, ["ecmp", "local"], capacity=10, scale=2, intervals=5, plot=plot
            ),
            "plot": picture(plot),
            "paths": api.paths(square, "s", "d", demands={("s", "d"): 10}),
            "paths original": api.paths(
                ring, 0, 1, algorithm="original", eta0=4, eta1=3, psi=0.1, capacity=10, depth=2
            ),
            "unknown router": _raised(api.routes, ring, "nobody"),
            "bad depth": _raised(api.analyze, ring, depth=7),
            "bad policy": _raised(api.simulate, square, demands, "fastest"),
        }


def _raised(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except api.MdtdError as error:
        return {"is an InputError": isinstance(error, api.InputError)}
    return None
