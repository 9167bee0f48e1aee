"""Running a BIRD filter on all routes of a kind at once.

A condition on the prefix divides a flow in two. One that cannot be worked out sends the whole
flow both ways, with a doubt.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from mdtd.importing.bird import code
from mdtd.importing.bird.flows import Flow, merge
from mdtd.importing.bird.operators import Members, Special, literal, operate, prefix_pattern
from mdtd.importing.bird.syntax import Statement, Tokens, split
from mdtd.importing.bird.tokens import Token
from mdtd.importing.prefixes import NOTHING, PrefixSet, Subnet
from mdtd.importing.reading import Place, Reading, UnsupportedError

_CARRIED = ("ospf_metric1", "ospf_metric2", "ospf_tag", "igp_metric", "krt_prefsrc", "krt_metric")
_OF_OTHER_PROTOCOLS = ("bgp_", "babel_", "rip_")
_CONSTANTS = ("RTS_", "RTD_", "NET_", "SCOPE_")
_NEGATIONS = {"!=": "=", "!~": "~"}
_NO_ROUTE = Flow({})

Results = Iterator[tuple[Flow, object]]


@dataclass
class Verdicts:
    accepted: list[Flow] = field(default_factory=list)
    rejected: list[Flow] = field(default_factory=list)


class Interpreter:
    def __init__(self, symbols: Mapping[str, Statement], reading: Reading) -> None:
        self.compared: dict[str, dict[object, None]] = {"ifname": {}, "krt_source": {}}
        """What filters have compared these attributes with, so that each case can be run."""
        self._symbols = symbols
        self._reading = reading
        # By the identity of their tokens, which the config keeps alive.
        self._parsed: dict[int, list[code.Command]] = {}
        self._constants: dict[int, object] = {}
        self._verdicts = Verdicts()

    def constant(self, tokens: Tokens) -> object:
        """The value of an option."""
        if not tokens:
            raise UnsupportedError("it needs a value")
        expression = code.expression(tokens, tokens[0].place)
        values = [value for _, value in self._evaluate(expression, _NO_ROUTE)]
        return values[0] if len(values) == 1 else Special.UNKNOWN

    def filter(self, policy: Tokens, flows: list[Flow]) -> Verdicts:
        """`policy` is what follows `import` or `export`."""
        verdicts = self._verdicts = Verdicts()
        place = policy[0].place
        match policy:
            case [Token("name", "all" | "none" as which)]:
                body: list[code.Command] = [code.Verdict(which == "all")]
            case [Token("name", "where"), *condition]:
                body = [code.If(place, code.expression(condition, place), [code.Verdict(True)], [])]
            case [Token("name", "filter"), Token("name", name)] if self._is(name, "filter"):
                body, flows = self._enter(self._symbols[name].tokens[2:], flows)
            case [Token("name", "filter"), *block] if block and block[-1].kind == "{":
                body, flows = self._enter(block, flows)
            case _:
                text = "this filter is not defined, so what it permits is not known"
                flows = [each.doubting(place, text) for each in flows]
                return Verdicts(flows, flows)
        verdicts.rejected += self._run(body, flows, [])
        accepted = merge(replace(each, variables={}) for each in verdicts.accepted)
        return Verdicts(accepted, verdicts.rejected)

    def execute(self, block: Token, flows: list[Flow]) -> list[Flow]:
        """A block that only sets attributes, as that of a static route does."""
        return self._run(*self._enter([block], flows), [])

    def _is(self, name: str, kind: str) -> bool:
        return name in self._symbols and self._symbols[name].tokens[0].word == kind

    def _enter(self, tokens: Tokens, flows: list[Flow]) -> tuple[list[code.Command], list[Flow]]:
        """A block's commands, and the flows with the variables that are declared before it."""
        block = tokens[-1]
        if id(block) not in self._parsed:
            self._parsed[id(block)] = code.commands(block.inner)
        declared = dict.fromkeys(code.variables(tokens[:-1]), Special.UNKNOWN)
        return self._parsed[id(block)], [replace(each, variables=declared) for each in flows]

    def _run(
        self, commands: list[code.Command], flows: list[Flow], returned: list[tuple[Flow, object]]
    ) -> list[Flow]:
        """Return the flows that reach the end."""
        for command in commands:
            if not flows:
                break
            flows = merge(after for flow in flows for after in self._step(command, flow, returned))
        return flows

    def _step(
        self, command: code.Command, flow: Flow, returned: list[tuple[Flow, object]]
    ) -> Iterator[Flow]:
        match command:
            case code.Verdict(accept):
                (self._verdicts.accepted if accept else self._verdicts.rejected).append(flow)
            case code.Return(value):
                returned += self._evaluate(value, flow)
            case code.If(place, condition, then, otherwise):
                for part, holds in self._decide(condition, flow, place):
                    yield from self._run(then if holds else otherwise, [part], returned)
            case code.Assign():
                for part, result in self._evaluate(command.value, flow):
                    yield _assign(part, command, result)
            case code.Call():
                yield from (part for part, _ in self._evaluate(command, flow))
            case code.Opaque(place):
                yield flow.doubting(place, "this command of a filter is not understood, so skipped")

    def _decide(
        self, condition: code.Expression, flow: Flow, place: Place
    ) -> Iterator[tuple[Flow, bool]]:
        for part, value in self._evaluate(condition, flow):
            if isinstance(value, bool):
                yield part, value
            else:
                text = "this condition is not carried over: mdtd's filters cannot ask it"
                yield from ((part.doubting(place, text), holds) for holds in (True, False))

    def _evaluate(self, expression: code.Expression, flow: Flow) -> Results:
        match expression:
            case Token("name"):
                yield flow, self._name(expression, flow)
            case Token("["):
                yield flow, self._set(expression)
            case Token():
                yield flow, literal(expression)
            case code.Not(operand):
                yield from _negated(self._evaluate(operand, flow))
            case code.Member(owner, name):
                for part, value in self._evaluate(owner, flow):
                    yield part, _member(value, name.text)
            case code.Call():
                yield from self._call(expression, flow)
            case code.Operation(place, "&&" | "||" as sign, left, right):
                for part, holds in self._decide(left, flow, place):
                    settled = holds == (sign == "||")
                    yield from [(part, holds)] if settled else self._decide(right, part, place)
            case code.Operation(sign=sign) if sign in _NEGATIONS:
                yield from _negated(self._operate(replace(expression, sign=_NEGATIONS[sign]), flow))
            case code.Operation():
                yield from self._operate(expression, flow)
            case code.Opaque():
                yield flow, Special.UNKNOWN

    def _operate(self, operation: code.Operation, flow: Flow) -> Results:
        for before, left in self._evaluate(operation.left, flow):
            for part, right in self._evaluate(operation.right, before):
                self._reading.check_time(operation.place)
                self._record(part, left, right)
                if left is Special.KERNEL_METRIC:
                    for band in _by_kernel_metric(part, _cases(right)):
                        yield band, operate(operation.sign, band.kernel_metrics[0], right)
                elif isinstance(value := operate(operation.sign, left, right), PrefixSet):
                    halves = (part.only(value), True), (part.without(value), False)
                    yield from (each for each in halves if each[0].prefixes)
                else:
                    yield part, value

    def _record(self, flow: Flow, left: object, right: object) -> None:
        """By value, since an attribute may come by way of a variable or an argument."""
        for attribute, cases in self.compared.items():
            for one, other in ((left, right), (right, left)):
                if one is not None and one == flow.attributes.get(attribute):
                    cases.update(dict.fromkeys(_cases(other)))

    def _name(self, token: Token, flow: Flow) -> object:
        name = token.text
        for known in (flow.variables, flow.attributes):
            if name in known:
                return known[name]
        if self._is(name, "define"):
            definition = self._symbols[name]
            if id(definition) not in self._constants:
                self._constants[id(definition)] = Special.UNKNOWN  # if it is defined by itself
                value = definition.tokens[3:]
                self._constants[id(definition)] = self.constant(value) if value else Special.UNKNOWN
            return self._constants[id(definition)]
        if name.startswith("bgp_") and flow.attributes.get("source") != "RTS_BGP":
            return None
        if name.startswith(_CONSTANTS):
            return name
        return {"net": Special.NET, "true": True, "false": False}.get(name, Special.UNKNOWN)

    def _call(self, call: code.Call, flow: Flow) -> Results:
        name = call.name
        self._reading.check_time(name.place)
        if name.text == "defined" and call.arguments:
            for part, value in self._evaluate(call.arguments[0], flow):
                yield part, value if value is Special.UNKNOWN else value is not None
            return
        if not self._is(name.text, "function") or len(self._symbols[name.text].tokens) < 4:
            text = f"'{name.text:.40}' is not a function that is known here, so it is skipped"
            yield flow.doubting(name.place, text), Special.UNKNOWN
            return
        _, _, parameters, *rest = self._symbols[name.text].tokens
        calls: list[tuple[Flow, dict[str, object]]] = [(flow, {})]
        for key, argument in zip(code.variables(parameters.inner), call.arguments, strict=False):
            calls = [
                (part, given | {key: value})
                for before, given in calls
                for part, value in self._evaluate(argument, before)
            ]
        for part, given in calls:
            body, (inside,) = self._enter(rest, [part])
            returned: list[tuple[Flow, object]] = []
            inside = replace(inside, variables={**inside.variables, **given})
            returned += [(each, None) for each in self._run(body, [inside], returned)]
            yield from (
                (replace(each, variables=flow.variables), value) for each, value in returned
            )

    def _set(self, token: Token) -> object:
        if id(token) not in self._constants:
            self._constants[id(token)] = self._work_out_set(token)
        return self._constants[id(token)]

    def _work_out_set(self, token: Token) -> object:
        prefixes, ranges = NOTHING, []
        for item in split(token.inner, ","):
            self._reading.check_time(token.place)
            suffix = item[-1] if item[1:] and item[-1].word in ("+", "-", "{") else None
            ends = [self.constant(each) for each in split(item[:-1] if suffix else item, "..")]
            if not ends or Special.UNKNOWN in ends:
                return Special.UNKNOWN
            if not isinstance(ends[0], Subnet):
                ranges.append((ends[0], ends[-1]))
            elif lengths := _lengths(ends[0], suffix):
                prefixes |= prefix_pattern(ends[0], *lengths)
            else:
                return Special.UNKNOWN
        return Members(tuple(ranges)) if ranges else prefixes


def _lengths(prefix: Subnet, suffix: Token | None) -> tuple[int, int] | None:
    length = prefix.prefixlen
    if suffix is None:
        return length, length
    match suffix.word, [literal(each) for each in suffix.inner[::2]]:
        case "+", _:
            return length, prefix.max_prefixlen
        case "-", _:
            return 0, length
        case _, [int(shortest), int(longest)]:
            return shortest, longest
    return None


def _assign(flow: Flow, command: code.Assign, value: object) -> Flow:
    name = command.name
    if command.declares or name.text in flow.variables:
        return replace(flow, variables={**flow.variables, name.text: value})
    if name.text.startswith(_OF_OTHER_PROTOCOLS):
        return flow.having(**{name.text: Special.UNKNOWN})
    if name.text in _CARRIED and not isinstance(value, Special):
        return flow.having(**{name.text: value})
    reason = "its value is not fixed" if name.text in _CARRIED else "mdtd has no such setting"
    return flow.doubting(name.place, f"'{name.text:.40}' is not carried over: {reason}")


def _member(value: object, name: str) -> object:
    if value is Special.NET:
        members = {"len": Special.NET_LENGTH, "ip": Special.NET_ADDRESS, "type": Special.NET_TYPE}
        return members.get(name, Special.UNKNOWN)
    if isinstance(value, Subnet):
        return {"len": value.prefixlen, "ip": value.network_address}.get(name, Special.UNKNOWN)
    return Special.UNKNOWN


def _negated(results: Results) -> Results:
    for flow, value in results:
        yield flow, not value if isinstance(value, bool) else Special.UNKNOWN


def _cases(value: object) -> list[object]:
    """The values at which a comparison with this one may change its verdict."""
    return [end for each in value.ranges for end in each] if isinstance(value, Members) else [value]


def _by_kernel_metric(flow: Flow, cases: list[object]) -> Iterator[Flow]:
    whole = flow.kernel_metrics
    cuts = {each + step for each in cases if isinstance(each, int) for step in (0, 1)}
    edges = sorted({whole.start, whole.stop} | {each for each in cuts if each in whole})
    return (replace(flow, kernel_metrics=range(*each)) for each in pairwise(edges))
