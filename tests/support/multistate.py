"""Structures, stations and published cases for the tests of capacity and of `multistate`."""

from hypothesis import strategies as st


@st.composite
def blocks(draw, names):
    """Any nesting of blocks that holds each name once."""
    cuts = sorted(draw(st.sets(st.integers(1, len(names) - 1), min_size=1))) if names[1:] else []
    groups = [names[a:b] for a, b in zip([0, *cuts], [*cuts, len(names)], strict=True)]
    parts = [draw(blocks(group)) if group[1:] else group[0] for group in groups]
    kind = draw(st.sampled_from(["parallel", "series", "of"]))
    return {kind: parts} | ({"at_least": draw(st.integers(1, len(parts)))} if kind == "of" else {})


def output_of(part, outputs):
    """What a block delivers when each unit's output is known."""
    if isinstance(part, str):
        return outputs[part]
    if "series" in part:
        return min(output_of(each, outputs) for each in part["series"])
    inner = [output_of(each, outputs) for each in part.get("parallel") or part["of"]]
    return sum(inner) if sum(output > 0 for output in inner) >= part.get("at_least", 1) else 0
