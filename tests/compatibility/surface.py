"""What programs can rely on, as plain data, and the ways in which a later release could break it."""

import dataclasses
import inspect
from contextlib import nullcontext
from types import SimpleNamespace

import typer

import engine
import rulstream
from app.api.application import create_app
from app.cli.main import cli
from app.config import Config
from rulstream import results

LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def openapi():
    return create_app(SimpleNamespace(config=Config.model_construct()), nullcontext(lambda: None)).openapi()


def names():
    """Each flag, setting, function and field. A callable maps to its parameters; "=" marks a default."""
    found = {f"RULSTREAM_{name.upper()}": [] for name in Config.model_fields}
    found |= _commands("rulstream", typer.main.get_command(cli))
    exported = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (engine, rulstream)
        for name in module.__all__
    }
    for module in (engine.metrics, results):
        own = {
            name: each
            for name, each in vars(module).items()
            if getattr(each, "__module__", "") == module.__name__
        }
        exported |= {f"{module.__name__}.{name}": each for name, each in own.items() if name[0] != "_"}
    for name, each in exported.items():
        found[name] = _parameters(each) if inspect.isfunction(each) else []
        if inspect.isclass(each):
            members = {
                *vars(each),
                *(
                    field.name
                    for field in (dataclasses.fields(each) if dataclasses.is_dataclass(each) else ())
                ),
            }
            for member in members - INTERNAL:
                if member[0] != "_" or (member == "__init__" and not dataclasses.is_dataclass(each)):
                    value = getattr(each, member, None)
                    found[f"{name}.{member}"] = _parameters(value) if inspect.isroutine(value) else []
    return dict(sorted(found.items()))


# Members of `RulDistribution`, `Series` and `Model` that only the project itself uses.
INTERNAL = {
    *("from_bytes", "to_bytes", "from_table", "after", "scaled"),
    *("empty", "joined", "followed_by", "shocks", "shocks_in_steps"),
    *("learn", "informed", "trusting", "predict_over", "next_refit", "simulated_parameters", "state_type"),
}


def broken_names(old, new):
    for name, before in old.items():
        after = new.get(name)
        if after is None:
            yield f"{name} is gone"
        elif not _extends(before, after):
            yield f"{name} took {before} and now takes {after}"


def broken_routes(old, new):
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            where, after = f"{method.upper()} {path}", new["paths"].get(path, {}).get(method)
            if after is None:
                yield f"{where} is gone"
                continue
            if before.get("security") != after.get("security"):
                yield f"{where} needs another scope"
            yield from _compare(
                _parameter_schema(before), _parameter_schema(after), (old, new), where, sent=True
            )
            yield from _compare_content(
                before.get("requestBody", {}), after.get("requestBody", {}), (old, new), where, sent=True
            )
            for status, reply in before["responses"].items():
                yield from _compare_content(
                    reply, after["responses"].get(status, {}), (old, new), where, sent=False
                )


def _commands(name, command):
    found = {name: [f"{max(each.opts, key=len)}{'' if each.required else '='}" for each in command.params]}
    for child, subcommand in getattr(command, "commands", {}).items():
        found |= _commands(f"{name} {child}", subcommand)
    return found


def _parameters(function):
    return [
        ("--" if each.kind is each.KEYWORD_ONLY else "")
        + each.name
        + (
            ""
            if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
            else "="
        )
        for each in inspect.signature(function).parameters.values()
    ]


def _extends(before, after):
    """Positional parameters keep their order, none goes, and only what was required may be required."""

    def positional(parameters):
        return [each.rstrip("=") for each in parameters if not each.startswith("--")]

    kept = {each.rstrip("=") for each in before} <= {each.rstrip("=") for each in after}
    required = {each for each in after if not each.endswith("=")}
    return (
        kept
        and required <= set(before)
        and positional(after)[: len(positional(before))] == positional(before)
    )


def _parameter_schema(operation):
    parameters = operation.get("parameters", [])
    required = [each["name"] for each in parameters if each.get("required")]
    return {
        "type": "object",
        "properties": {each["name"]: each["schema"] for each in parameters},
        "required": required,
    }


def _compare_content(before, after, documents, where, sent):
    for media_type, content in before.get("content", {}).items():
        if media_type not in after.get("content", {}):
            yield f"{where} no longer has {media_type}"
        else:
            yield from _compare(
                content.get("schema", {}),
                after["content"][media_type].get("schema", {}),
                documents,
                where,
                sent,
            )


def _branches(schema, document):
    if "$ref" in schema:
        return _branches(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    if options := schema.get("anyOf", schema.get("oneOf")):
        return [branch for option in options for branch in _branches(option, document)]
    if isinstance(schema.get("type"), list):
        return [{**schema, "type": each} for each in schema["type"]]
    return [schema]


def _compare(before, after, documents, where, sent):
    """What was `sent` must still be taken, and whatever comes back must be what a program knew."""
    old, new = _branches(before, documents[0]), _branches(after, documents[1])
    for branch in old if sent else new:
        pairs = [(branch, other) for other in new] if sent else [(other, branch) for other in old]
        yield from min((list(_compare_branch(*pair, documents, where, sent)) for pair in pairs), key=len)


def _compare_branch(before, after, documents, where, sent):
    if before.get("type") != after.get("type") or before.get("const") != after.get("const"):
        yield f"{where} changed its type"
        return
    if sent:
        if "enum" in after and not set(before.get("enum", [object()])) <= set(after["enum"]):
            yield f"{where} takes fewer values"
        for bounds, sign in ((LOWER_BOUNDS, 1), (UPPER_BOUNDS, -1)):
            for bound in set(bounds) & after.keys():
                if bound not in before or sign * (after[bound] - before[bound]) > 0:
                    yield f"{where} has a tighter {bound}"
    was, now = set(before.get("required", [])), set(after.get("required", []))
    for name in now - was if sent else was - now:
        yield f"{where} {name} is {'now required' if sent else 'no longer always given'}"
    for name, member in before.get("properties", {}).items():
        if name not in after.get("properties", {}):
            yield f"{where} {name} is gone"
        else:
            yield from _compare(member, after["properties"][name], documents, f"{where} {name}", sent)
    for part in ("items", "additionalProperties"):
        if isinstance(before.get(part), dict) and isinstance(after.get(part), dict):
            yield from _compare(before[part], after[part], documents, where, sent)
