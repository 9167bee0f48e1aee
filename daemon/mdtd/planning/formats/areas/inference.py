"""The settings that a database does not hold, told from what the border routers have advertised.

Whatever those settings do not explain becomes a quirk. So the network as it was recorded always
has the recorded LSAs, and only a what-if rests on the inference.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from typing import Any

from mdtd.base.defaults import ProtocolName
from mdtd.config.area import BACKBONE, AreaSettings, ExternalRange, Range
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Advert, router_name
from mdtd.ospf.wire.lsa import FLAG_ABR, FLAG_TRANSLATES, Kind
from mdtd.planning.formats.areas.border import Border
from mdtd.planning.formats.areas.model import AreaFacts, Model, Offer, Quirks, Slot, Subject
from mdtd.planning.formats.notes import listed

Said = dict[Slot, Advert]


def infer_settings(model: Model, protocol: ProtocolName, types: Mapping[int, str]) -> list[str]:
    """Also take what the border routers have passed on out of the model. Return notes.

    `types` are those of the areas whose LSAs state one.
    """
    for area, facts in sorted(model.areas.items()):
        kind: Any = types[area] if area in types and area != BACKBONE else _type_of(model, area)
        plain = AreaSettings(id=area, type=kind, rfc1583_compatibility=protocol == "ospfv3")
        for router_id in facts.routers:
            model.settings.setdefault(router_id, {})[area] = plain
    borders = [e for e, own in sorted(model.settings.items()) if len(own) > 1]
    backbone = model.areas.get(BACKBONE, AreaFacts()).offers
    imported = {subject for subject, advert in backbone if advert.kind is Kind.SUMMARY}
    said = {each: _take_said(model, each) for each in borders if model.is_border(each)}
    for router_id, own in said.items():
        areas = model.settings[router_id]
        for area, plain in areas.items():
            ranges = [*_ranges(model, router_id, area, own, imported)]
            areas[area] = _settings(model, router_id, plain, own).model_copy(
                update={"ranges": ranges}
            )
    _mark_translated(model, said)
    for router_id in said:
        model.quirks[router_id] = _quirks(model, router_id, said)
    return [*_notes(model)]


def _type_of(model: Model, area: int) -> str:
    """A dump lacks the options of OSPFv2's LSAs, so go by the LSAs that the area has."""
    facts, default = model.areas[area], Prefix.default(model.family)
    kinds = {advert.kind for _, advert in facts.offers}
    if area == BACKBONE or Kind.ASBR_SUMMARY in kinds:
        return "normal"
    if Kind.NSSA in kinds:
        return "nssa"
    inside = {router_name(e): router.flags for e, router in facts.routers.items()}
    sources = {advert.owner for _, advert in model.externals}
    if any(not inside[each] & FLAG_ABR for each in sources & inside.keys()):
        return "normal"
    has_default = any(e == default and advert.kind is Kind.SUMMARY for e, advert in facts.offers)
    known = {router_name(e) for each in model.areas.values() for e in each.routers}
    untold = sources & known - inside.keys() and (area, Kind.ASBR_SUMMARY) not in model.unsaved
    return "stub" if has_default or untold else "normal"


def _take_said(model: Model, router_id: int) -> Said:
    """Its summaries, its defaults for NSSAs, and its translations."""
    us, default = router_name(router_id), Prefix.default(model.family)
    found: Said = {}
    theirs: set[Prefix] = set()
    for area in model.settings[router_id]:
        facts = model.areas[area]
        theirs |= _type_7_of_others(facts, us)
        for subject, advert in [each for each in facts.offers if each[1].owner == us]:
            nssa_default = advert.kind is Kind.NSSA and subject == default
            if nssa_default or advert.kind in (Kind.SUMMARY, Kind.ASBR_SUMMARY):
                found[Slot(area, subject, advert.kind)] = advert
                facts.offers.remove((subject, advert))
    own = [each for each in model.externals if each[1].owner == us]
    untranslated = theirs - {subject for subject, _ in own}
    for subject, advert in own:
        assert isinstance(subject, Prefix)
        aggregates = subject != default and any(_inside(e, subject) for e in untranslated)
        if subject in theirs or (aggregates and not advert.forwarding_address):
            found[Slot(None, subject, Kind.EXTERNAL)] = advert
            model.externals.remove((subject, advert))
    return found


def _type_7_of_others(facts: AreaFacts, us: str) -> set[Prefix]:
    """Only one with a forwarding address can be translated."""
    return {
        subject
        for subject, advert in facts.offers
        if advert.kind is Kind.NSSA and advert.forwarding_address and advert.owner != us
        if isinstance(subject, Prefix)
    }


def _inside(prefix: Prefix, outer: Prefix) -> bool:
    return prefix.length > outer.length and outer.covers(prefix.network)


def _settings(model: Model, router_id: int, plain: AreaSettings, said: Said) -> AreaSettings:
    area, default = plain.id, Prefix.default(model.family)
    update: dict[str, object] = {}
    if plain.type != "normal":
        told = {e.subject for e in said if e.area == area and e.kind is Kind.SUMMARY}
        update |= {"default": "none", "summaries": told != {default}}
        if advert := said.get(Slot(area, default, Kind.SUMMARY)):
            update |= {"default": "summary", "default_cost": advert.metric}
        elif advert := said.get(Slot(area, default, Kind.NSSA)):
            update |= {"default": "external", "default_cost": advert.metric}
            update["default_metric_type"] = advert.metric_type
    if plain.type == "nssa":
        theirs = _type_7_of_others(model.areas[area], router_name(router_id))
        passed = {e.subject: advert for e, advert in said.items() if e.area is None}
        update["keep_forwarding_address"] = all(
            advert.forwarding_address for each, advert in passed.items() if each in theirs
        )
        update["external_ranges"] = [
            ExternalRange.model_construct(prefix=each)
            for each in passed.keys() - theirs
            if isinstance(each, Prefix) and any(_inside(e, each) for e in theirs)
        ]
        if model.areas[area].routers[router_id].flags & FLAG_TRANSLATES:
            update["translate"] = "always"
    return plain.model_copy(update=update)


def _subnets(facts: AreaFacts) -> set[Prefix]:
    found = {e for e, advert in facts.offers if advert.kind is Kind.PREFIX}
    on_lans = {lan.subnet for lan in facts.lans.values()}
    return {each for each in (*found, *on_lans) if isinstance(each, Prefix)}


def _ranges(
    model: Model, router_id: int, area: int, said: Said, imported: Set[Subject]
) -> Iterator[Range]:
    """A range is a summary for other areas around prefixes of this one that it keeps from them.

    What the backbone has `imported` from another area is none of the backbone's ranges.
    """
    areas = model.settings[router_id]
    told: dict[object, set[int | None]] = defaultdict(set)
    for slot in said:
        told[slot.subject].add(slot.area)
    real = set[Prefix]().union(*(_subnets(model.areas[each]) for each in areas))
    candidates = {
        each
        for each, into in told.items()
        if isinstance(each, Prefix) and each not in real and into.isdisjoint((area, None))
        if area == BACKBONE or BACKBONE in into or BACKBONE not in areas
        if area != BACKBONE or each not in imported
        if each.length or any(e is not None and areas[e].type == "normal" for e in into)
    }
    lengths = sorted({each.length for each in candidates}, reverse=True)
    found = set()
    for prefix in _subnets(model.areas[area]) - told.keys():
        found.add(next(filter(candidates.__contains__, prefix.wider(lengths)), None))
    return (Range.model_construct(prefix=each) for each in sorted(filter(None, found)))


def _mark_translated(model: Model, said: Mapping[int, Said]) -> None:
    """A dump lacks the P bit of OSPFv2, but a route that was translated must have had it."""
    for router_id, own in said.items():
        passed = {slot.subject for slot in own if slot.area is None}
        for area, settings in model.settings[router_id].items():
            offers, ranges = model.areas[area].offers, [e.prefix for e in settings.external_ranges]
            for subject, advert in [each for each in offers if each[1].kind is Kind.NSSA]:
                assert isinstance(subject, Prefix)
                if subject in passed or any(_inside(subject, each) for each in ranges):
                    offers.remove((subject, advert))
                    offers.add((subject, advert._replace(propagate=True)))


def _quirks(model: Model, router_id: int, said: Mapping[int, Said]) -> Quirks:
    def offers(area: AreaSettings) -> Set[Offer]:
        return model.offers_with(area, said.values())

    computed, recorded = Border(model, router_id).compute(offers, {}), said[router_id]
    return Quirks(
        withheld={
            e for e in computed.keys() - recorded.keys() if (e.area, e.kind) not in model.unsaved
        },
        altered={k: e for k, e in recorded.items() if computed.get(k, e) != e},
        added={k: e for k, e in recorded.items() if k not in computed},
    )


def _notes(model: Model) -> Iterator[str]:
    ranges = {
        each.prefix
        for own in model.settings.values()
        for area in own.values()
        for each in (*area.ranges, *area.external_ranges)
    }
    if model.quirks:
        yield (
            "a database holds no configs, so the types of the areas and the border routers' "
            f"settings are inferred from the LSAs. The ranges are: "
            f"{listed(map(str, sorted(ranges))) or 'none'}"
        )
    for router_id, quirks in model.quirks.items():
        if slots := (*quirks.withheld, *quirks.altered, *quirks.added):
            yield (
                f"{dotted(router_id)} advertises {listed(sorted({str(e.subject) for e in slots}))} "
                "otherwise than those settings explain, as with a filter, a hidden range, a fixed "
                "cost or a further area. A what-if keeps that as it is"
            )
