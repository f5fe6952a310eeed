"""A recipe as fields, made from the options models, so that any plugin's stages appear."""

import inspect
import json
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from types import NoneType
from typing import Any, get_args

from pydantic_core import to_jsonable_python

from diarena import registry
from diarena.errors import InputError
from diarena.gui import habits
from diarena.gui.fields import Field, Group, kind_of, label_of
from diarena.gui.paths import absolute
from diarena.implementation import Implementation
from diarena.recipe.options import alternatives, build_options
from diarena.recipe.recipe import SECTIONS, SWITCHES, Recipe, parse_overrides

_ENGINE = re.compile(r"^engines\.[^.]+\.")


class RecipeForm:
    """The fields of `recipe` after the changes in `sets`, each of which is a text as for --set."""

    def __init__(self, recipe: Recipe, sets: Mapping[str, str], folder: Path | None = None) -> None:
        # Choosing another such stage switches it on, and the form must show that.
        chosen = [s for s in SWITCHES if s in sets and sets[s] != ",".join(recipe.names[s])]
        if chosen:
            recipe = Recipe.load(recipe, {SWITCHES[stage]: True for stage in chosen})
        self._recipe, self._sets, self._folder = recipe, sets, folder
        self.groups: list[Group] = []
        self.errors: dict[str, str] = {}
        self.doubts: dict[str, str] = {}
        self.changes: dict[str, str] = {}
        """Those of `sets` that have a field and differ from the recipe."""
        for key, named in recipe.parts().items():
            if key in SECTIONS:
                fields = self._options(key, SECTIONS[key], named[""])
                self.groups.append(Group(key, label_of(key), None, fields))
            elif key != "engines":
                self._stage(key, key, label_of(key), named)
        for engine, stages in recipe.parts().get("engines", {}).items():
            for key, named in stages.items():
                self._stage(f"engines.{engine}.{key}", key, f"{label_of(key)} ({engine})", named)

    @property
    def fields(self) -> dict[str, Field]:
        return {f.key: f for group in self.groups for f in [group.choice, *group.fields] if f}

    def carried_over(self) -> dict[str, str]:
        """The sets. One without a field goes to those of its name, as to each engine's."""
        fields, sets = self.fields, dict(self._sets)
        for key, text in self._sets.items():
            if text == "null" and (key not in fields or not fields[key].optional):
                del sets[key]  # an emptied field of another implementation
            elif key not in fields and "." in _ENGINE.sub("", key):
                alike = [own for own in fields if _ENGINE.sub("", own) == _ENGINE.sub("", key)]
                if alike and all(sets.get(own, text) == text for own in alike):
                    sets |= dict.fromkeys(alike, sets.pop(key))
        return sets

    def _stage(self, key: str, stage: str, label: str, before: dict[str, Implementation]) -> None:
        offers = registry.implementations(stage)
        several = isinstance(getattr(self._recipe, stage), tuple)
        names = self._sets[key].split(",") if key in self._sets else list(before)
        if not set(names) <= set(offers) or (len(names) > 1 and not several):
            self.errors[key] = f"Choose {'one or more' if several else 'one'} of these."
            names = [name for name in names if name in offers]
        fields, entries = [], []
        for name in names:
            prefix = f"{key}.{name}" if several else key
            own = self._options(prefix, offers[name], before.get(name))
            fields += [replace(f, label=f"{f.label} ({name})") for f in own] if several else own
            # What an implementation cannot do without must arrive together with its name.
            needed = {
                option: _parsed(f"{prefix}.{option}", self.changes.pop(f"{prefix}.{option}"))
                for option, about in offers[name].model_fields.items()
                if name not in before and about.is_required()
                if f"{prefix}.{option}" in self.changes
            }
            entries.append({"use": name, **needed} if needed else name)
        if names != list(before):
            self.changes[key] = ",".join(names) if entries == names else json.dumps(entries)
        choices = {name: _summary(model) for name, model in offers.items()}
        choice = Field(
            key,
            label,
            "several" if several else "choice",
            " ".join(choices[name] for name in names),
            names if several else "".join(names[:1]),
            choices=choices,
            changed=key in self.changes,
        )
        self.groups.append(Group(key, label, choice, fields))

    def _options(
        self, prefix: str, model: type[Implementation], before: Implementation | None
    ) -> list[Field]:
        kept = {name: getattr(before, name) for name in before.model_fields_set} if before else {}
        given = {}
        for name, about in model.model_fields.items():
            if (key := f"{prefix}.{name}") in self._sets:
                try:
                    given[name] = _parsed(key, self._text(key, about.annotation))
                except InputError as error:
                    self.errors[key] = str(error).replace(f"--set {key}", "This", 1)
        built = self._built(prefix, model, kept, given)
        fields = []
        for name, about in model.model_fields.items():
            key = f"{prefix}.{name}"
            default = None if about.is_required() else about.get_default(call_default_factory=True)
            value = default = to_jsonable_python(kept.get(name, default))
            if key in self.errors or (name in given and not built):
                value = given.get(name, self._sets.get(key))
            elif name in given:
                value = to_jsonable_python(getattr(built, name))
            if changed := key in self._sets and value != default:
                self.changes[key] = self._text(key, about.annotation)
                self._mind_habits(key, about.annotation, default)
            field = _field(key, name, about.annotation, about.description or "", default)
            fields.append(replace(field, value=value, changed=changed))
        return fields

    def _mind_habits(self, key: str, annotation: Any, default: Any) -> None:
        text = self._sets[key]
        if key in self.errors:
            hinted = self.errors[key] + habits.hint_for(key, text, default)
            self.errors[key] = habits.refusal_of(key, text) or hinted
        elif doubt := habits.doubt_of(key, text, annotation):
            self.doubts[key] = doubt

    def _text(self, key: str, annotation: Any) -> str:
        text = self._sets[key]
        is_path = kind_of(annotation) == "path" and text not in ("", "null")
        return str(absolute(text, self._folder)) if is_path and self._folder else text

    def _built(
        self, prefix: str, model: type[Implementation], kept: dict[str, Any], given: dict[str, Any]
    ) -> Implementation | None:
        """If the options fail together, they are added one at a time to find those at fault."""
        try:
            return build_options(model, kept | given, "")
        except InputError:
            pass
        needed = [name for name, about in model.model_fields.items() if about.is_required()]
        if lacking := [name for name in needed if (kept | given).get(name) is None]:
            self.errors |= {f"{prefix}.{name}": "This is needed. Fill it in." for name in lacking}
            return None
        accepted, built = kept | {name: given[name] for name in needed if name in given}, None
        for name, value in given.items():
            try:
                built = build_options(model, accepted | {name: value}, "")
                accepted[name] = value
            except InputError as error:
                message = str(error).removeprefix(": ").replace(f"option '{name}'", "This", 1)
                self.errors[f"{prefix}.{name}"] = re.sub(
                    r"(?<=\. )[a-z]", lambda letter: letter[0].upper(), message
                )
        return built


def _parsed(key: str, text: str) -> Any:
    return parse_overrides([f"{key}={text}"])[key]


def _summary(model: type) -> str:
    return inspect.cleandoc(model.__doc__ or "").partition("\n")[0]


def _field(key: str, name: str, annotation: Any, help: str, default: Any) -> Field:
    kind, kinds = kind_of(annotation), alternatives(annotation)
    optional = NoneType in kinds
    choices = [str(choice) for one in kinds for choice in get_args(one)] if kind == "choice" else []
    if kind == "bool" and optional:
        kind, choices = "choice", ["true", "false"]
    return Field(
        key,
        label_of(name),
        "lines" if kind == "paths" else kind,
        help,
        placeholder="not set" if optional else "" if default in (None, [], {}) else str(default),
        choices=dict.fromkeys(["", *choices] if optional and choices else choices, ""),
        optional=optional,
    )
