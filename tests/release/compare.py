"""Whether a result still contains the recorded one. Each comparison yields (path, complaint) pairs."""

import math

EXACT, SEARCH = 1e-6, 1e-3
GONE = "<gone>"  # in a corrected result, the value of a key that must be absent
_MAY_GROW = ("notes", "stderr")


def differences(then, now, tolerance=EXACT, searched=(), path=()):
    """Dicts may gain keys, and notes and models items. Under a component in `searched`, floats get more room."""
    if isinstance(then, dict) and isinstance(now, dict):
        if isinstance(then.get("component"), str) and then["component"] in searched:
            tolerance = SEARCH
        for key, value in then.items():
            if key in now:
                yield from differences(value, now[key], tolerance, searched, (*path, key))
            elif value != GONE:
                yield (*path, key), "is gone"
    elif isinstance(then, list) and isinstance(now, list):
        if path and path[-1] in _MAY_GROW:
            rest = iter(now)
            if not all(item in rest for item in then):
                yield path, f"was {then!r}, is {now!r}"
            return
        now = aligned(then, now, path)
        if len(then) != len(now):
            yield (*path, "length"), f"was {len(then)}, is {len(now)}"
        for index, (old, new) in enumerate(zip(then, now, strict=False)):
            yield from differences(old, new, tolerance, searched, (*path, label(index, old)))
    elif type(then) is float and type(now) in (float, int):
        if not math.isclose(then, now, rel_tol=tolerance, abs_tol=1e-12):
            yield path, f"was {then!r}, is {now!r}"
    elif type(then) is not type(now) or then != now:
        yield path, f"was {then!r:.300}, is {now!r:.300}"


def label(index, item):
    """How a path names an item of a list."""
    return f"{index}:{item['component']}" if isinstance(item, dict) and "component" in item else str(index)


def aligned(then, now, path):
    """The items of the list `now` that are compared with those of `then`."""
    return _released_models(then, now) if path and path[-1] == "models" and len(now) > len(then) else now


def _released_models(then, now):
    """The rows of the models that the release had, with the ranks that they would have without the others."""
    names = {row["model"] for row in then}
    added = [row["rank"] for row in now if row["model"] not in names and row["rank"]]
    return [
        row | {"rank": row["rank"] - sum(rank < row["rank"] for rank in added)} if row.get("rank") else row
        for row in now
        if row["model"] in names
    ]


def openapi_differences(then, now):
    """Whether a client written to `then` still works. Titles, descriptions and components' names do not count."""
    then, now = _resolved(then["paths"], then), _resolved(now["paths"], now)
    for route, methods in then.items():
        for method, old in methods.items():
            path = (f"{method.upper()} {route}",)
            if new := now.get(route, {}).get(method):
                yield from _operation(old, new, path)
            else:
                yield path, "is gone"


def _resolved(node, document, within=(), definitions=None):
    if isinstance(node, list):
        return [_resolved(item, document, within, definitions) for item in node]
    if not isinstance(node, dict):
        return node
    definitions = node.get("$defs", definitions)
    if reference := node.get("$ref"):
        if reference in within:
            return {}
        target = {"$defs": definitions} | document
        for part in reference.split("/")[1:]:
            target = target[part]
        siblings = {key: value for key, value in node.items() if key != "$ref"}
        return _resolved(target | siblings, document, (*within, reference), definitions)
    return {key: _resolved(value, document, within, definitions) for key, value in node.items()}


def _operation(old, new, path):
    before, after = ({f"{p['in']} {p['name']}": p for p in each.get("parameters", ())} for each in (old, new))
    for name, parameter in after.items():
        if parameter.get("required") and not before.get(name, {}).get("required"):
            yield (*path, name), "is newly required"
    for name, parameter in before.items():
        if name in after:
            # A parameter is left out, never sent as null.
            schemas = ({"anyOf": [p["schema"], {"type": "null"}]} for p in (parameter, after[name]))
            yield from _schema(*schemas, (*path, name), sent=True)
        else:
            yield (*path, name), "is gone"
    body = new.get("requestBody", {})
    if body.get("required") and not old.get("requestBody", {}).get("required"):
        yield (*path, "request"), "is newly required"
    yield from _content(old.get("requestBody", {}), body, (*path, "request"), sent=True)
    for status, response in old["responses"].items():
        if status in new["responses"]:
            yield from _content(response, new["responses"][status], (*path, status), sent=False)
        else:
            yield (*path, status), "is gone"


def _content(old, new, path, sent):
    for kind, media in old.get("content", {}).items():
        if kind in new.get("content", {}):
            yield from _schema(media.get("schema", {}), new["content"][kind].get("schema", {}), (*path, kind), sent)
        elif media.get("schema") != {}:  # FastAPI's filler for a reply that nobody described
            yield (*path, kind), "is gone"


def _by_type(schema):
    """Each type that a schema allows, with what it says of it. None is the key for any type."""
    if parts := schema.get("allOf"):
        rest = {key: value for key, value in schema.items() if key != "allOf"}
        return _by_type({key: value for part in (*parts, rest) for key, value in part.items()})
    found = {}
    for choice in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        for kind, shapes in _by_type(choice).items():
            found.setdefault(kind, []).extend(shapes)
    kinds = schema.get("type")
    return found or {kind: [schema] for kind in (kinds if isinstance(kinds, list) else [kinds])}


def _values(shapes):
    listed = [[shape["const"]] if "const" in shape else shape.get("enum") for shape in shapes]
    return None if None in listed else [value for values in listed for value in values]


def _schema(old, new, path, sent):
    """What a client sends may widen. What it gets may not, except by new properties and enum values."""
    before, after = _by_type(old), _by_type(new)
    if None in before or (sent and None in after):
        return
    for kind in () if sent else after.keys() - before.keys():
        if not (kind == "integer" and "number" in before):
            yield path, f"may now be {kind or 'anything'}"
    for kind, shapes in before.items():
        stand_in = {"integer": "number"} if sent else {"number": "integer"}
        if not (others := after.get(kind) or after.get(stand_in.get(kind, kind))):
            if sent or kind != "null":
                yield path, f"can no longer be {kind}"
            continue
        was, allowed = _values(shapes), _values(others)
        if sent and was is None and allowed is not None:
            yield path, f"is now limited to {allowed}"
        if was and (allowed is not None or not sent):
            yield from (((*path, str(value)), "is gone") for value in was if value not in (allowed or ()))
        for shape in shapes:
            yield from min((list(_members(shape, other, path, sent)) for other in others), key=len)


def _members(old, new, path, sent):
    for name, schema in old.get("properties", {}).items():
        if name in new.get("properties", {}):
            yield from _schema(schema, new["properties"][name], (*path, name), sent)
        else:
            yield (*path, name), "is gone"
    was, required = set(old.get("required", ())), set(new.get("required", ()))
    for name in sorted(required - was if sent else (was - required) & new.get("properties", {}).keys()):
        yield (*path, name), "is newly required" if sent else "may now be left out"
    if isinstance(old.get("items"), dict):
        yield from _schema(old["items"], new.get("items", {}), (*path, "items"), sent)
    if isinstance(values := old.get("additionalProperties"), dict):
        extra = new.get("additionalProperties")
        named = [each for name, each in new.get("properties", {}).items() if name not in old.get("properties", {})]
        for schema in [extra] if isinstance(extra, dict) else named or [{}]:
            yield from _schema(values, schema, (*path, "values"), sent)
