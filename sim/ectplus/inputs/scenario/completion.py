"""What can be done only once every layer is laid: reading the tables that are still named, and placing their rows."""

from dataclasses import replace

from ectplus.inputs.scenario.conversion import with_whole_resistance
from ectplus.inputs.scenario.given import BROKEN, Findings, Given, Key, Pending, settled
from ectplus.inputs.scenario.places import PLACES, Chainage, stretches, without_buffer_stops
from ectplus.inputs.scenario.schema import Shape, is_stretch, shapes
from ectplus.inputs.scenario.validation import validated
from ectplus.railway.layout import Break, Directed, SpeedLimit
from ectplus.railway.train import Train


def read_in(tree: Given, shape: Shape, findings: Findings) -> Given:
    """The tree with the rows of every table that it names, as they are written there. It can still be changed."""
    tree = replace(settled(tree, findings), from_model=tree.from_model)
    findings.notes += tree.notes
    if shape.kind not in ("table", "named") or not isinstance(tree.value, dict):
        return tree
    if "use" in tree.value and isinstance(tree.value["use"].value, Pending):
        return replace(settled(tree.value["use"], findings), value=BROKEN)
    return replace(tree, value={part: read_in(each, shape.child(part), findings) for part, each in tree.value.items()})


def completed(tree: Given, shape: Shape, key: Key, findings: Findings) -> Given:
    """A tree that was read in, with plain values only. It is a whole scenario, or the table at `key`.

    Its places are on one continuous chainage, and its change points have become stretches.
    """
    tree = with_whole_resistances(tree, shape)
    line = tree if key == ("line",) else tree.nearest(("line",))
    rows = (
        {part: each.value for part, each in line.value.items() if isinstance(each.value, list)}
        if isinstance(line.value, dict)
        else {}
    )
    breaks = [validated(row, Shape("table", Break), ("line", "breaks"), findings) for row in rows.get("breaks", ())]
    chainage = Chainage(list(filter(None, breaks)), findings)
    if breaks:
        del line.value["breaks"]
    chainage.find_ends(rows.get("stops", []))
    return _placed(tree, shape, key, chainage)


def with_whole_resistances(tree: Given, shape: Shape) -> Given:
    """A copy of the tree's tables, in which no train has its running resistance for each tonne."""
    if shape.kind not in ("table", "named") or not isinstance(tree.value, dict):
        return tree
    parts = {part: with_whole_resistances(each, shape.child(part)) for part, each in tree.value.items()}
    is_train = shape.kind == "table" and issubclass(shape.item, Train)
    return replace(tree, value=with_whole_resistance(parts) if is_train else parts)


def _placed(tree: Given, shape: Shape, key: Key, chainage: Chainage) -> Given:
    has_places = shape.kind in ("rows", "table") and shapes(shape.item).keys() & PLACES
    if shape.kind == "rows" and has_places and isinstance(tree.value, list):
        rows = chainage.continuous(tree.value, key)
        if is_stretch(shape.item):
            rows = stretches(rows, chainage, key, issubclass(shape.item, Directed))
        return replace(tree, value=without_buffer_stops(rows, chainage.findings) if shape.item is SpeedLimit else rows)
    if shape.kind not in ("table", "named") or not isinstance(tree.value, dict):
        return tree
    if has_places:
        return chainage.continuous([tree], key)[0]
    parts = {part: _placed(each, shape.child(part), (*key, part), chainage) for part, each in tree.value.items()}
    return replace(tree, value=parts)
