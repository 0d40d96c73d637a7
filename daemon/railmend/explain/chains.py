"""Follows one finding back through the findings that it stems from."""

from collections.abc import Iterator

from railmend.explain.findings import Finding, Findings

_WAITS = ("held", "slowed")


def chain_of(finding: Finding, findings: Findings) -> list[Finding]:
    """From `finding` back to an event along the likeliest links, or else as far as those go."""
    chain, sources, seen = [finding], [_sources(finding, findings)], {finding}
    dead_end = None
    while chain and chain[-1].why.kind != "event":
        if source := next((found for found in sources[-1] if found and found not in seen), None):
            seen.add(source)
            chain.append(source)
            sources.append(_sources(source, findings))
        elif chain[-1].why.event:
            break
        else:
            dead_end = dead_end or chain.copy()
            del chain[-1], sources[-1]
    return chain or dead_end or []


def origin_of(finding: Finding, findings: Findings) -> str | None:
    """The event that the chain leads back to."""
    return next((link.why.event for link in reversed(chain_of(finding, findings)) if link.why.event), None)


def _sources(finding: Finding, findings: Findings) -> Iterator[Finding | None]:
    """What a finding may follow from, likeliest first.

    A train that waits for a punctual one has lost its own slot, so the later of the two is followed first. Where a
    dispatcher's order puts the other train ahead, only that train's lateness is left to explain.
    """
    name, why, start = finding.train, finding.why, finding.moments[0]
    leads = [_lead(why.other, why.moment, findings)] if why.other and why.moment is not None else []
    own = findings.of(name)
    if not why.event:
        leads += [(f.seconds or 0, f) for f in own[: own.index(finding)] if f.kind in _WAITS and start in f.moments]
        leads.append(_lead(name, max(start - (finding.kind != "rerouted"), 0), findings))
    yield from (source for _, source in sorted(leads, key=lambda lead: -lead[0]))
    if not why.event:
        yield findings.chief(why.other) if why.other else None
        yield from (found for found in own if found.why.kind == "event" or found.kind == "rerouted")
        yield from findings.of(why.other) if why.other else ()


def _lead(name: str, moment: int, findings: Findings) -> tuple[int, Finding | None]:
    """How late the train is at `moment`, and why it is there then, if in the older plan it was not."""
    if not (found := findings.of(name)):
        return 0, None
    comparison = findings.comparison(name)
    loss = comparison.chief_loss(moment)
    likeliest_first = [
        *(f for f in found if f.kind in ("added", "restored") or (f.kind == "extended" and moment in f.moments)),
        *(f for f in found if f.kind in _WAITS and loss in f.moments),
        *(f for f in reversed(found) if f.kind == "rerouted" and f.moments[0] <= moment),
    ]
    return comparison.lateness[moment], next(iter(likeliest_first), None)
