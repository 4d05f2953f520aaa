"""How the current version may differ from a release. Each check yields the promises broken."""

import json
import math

from support import FIXTURES

RELEASES = sorted(path for path in (FIXTURES / "releases").iterdir() if path.is_dir())


def stored(path):
    return json.loads(path.read_text(encoding="utf-8"))


def of_flags(released, current):
    """A flag may take more choices or a wider range, and become optional or repeatable."""
    for name, old in released.items():
        if name not in current:
            yield f"{name} is gone"
            continue
        new = current[name]
        for fact in ("arity", "default", "negates"):
            if new.get(fact) != old.get(fact):
                yield f"the {fact} of {name} was {old.get(fact)}, and is {new.get(fact)}"
        if new["type"] not in (old["type"], "text"):
            yield f"{name} took {old['type']}, and takes {new['type']}"
        if "choices" in new and not set(old.get("choices", ())) <= set(new["choices"]):
            yield f"{name} lost a choice"
        if new.get("min", -math.inf) > old.get("min", -math.inf):
            yield f"{name} has a higher minimum"
        if new.get("max", math.inf) < old.get("max", math.inf):
            yield f"{name} has a lower maximum"
        if old.get("repeatable") and not new.get("repeatable"):
            yield f"{name} cannot be repeated"
    for name, new in current.items():
        if new.get("required") and not released.get(name, {}).get("required"):
            yield f"{name} has become required"


def of_parameters(released, current):
    """Parameters with defaults may be added, but not before one that is given by position."""
    for name, old in released.items():
        if name not in current:
            yield f"{name} is gone"
            continue
        new = current[name]
        if new["kind"] != old["kind"]:
            yield f"{name} was {old['kind']}, and is {new['kind']}"
        if "POSITIONAL" in old["kind"] and new["position"] != old["position"]:
            yield f"{name} has moved"
        if "default" in old and new.get("default") != old["default"]:
            yield f"the default of {name} was {old['default']}, and is {new.get('default')}"
    for name, new in current.items():
        if name not in released and "default" not in new and not new["kind"].startswith("VAR"):
            yield f"{name} is new, and has no default"


def of_names(released, current):
    """Names may be added anywhere, while the released ones keep their order."""
    yield from (f"{name} is gone" for name in released if name not in current)
    kept = [name for name in current if name in released]
    if kept != [name for name in released if name in current]:
        yield f"the order is now {kept}"


def of_each(check, released, current):
    for name, old in released.items():
        if name in current:
            yield from (f"{name}: {broken}" for broken in check(old, current[name]))
        else:
            yield f"{name} is gone"
