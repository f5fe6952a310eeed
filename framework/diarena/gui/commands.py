"""A form for any installed command, made from its parameters; to arguments, and back."""

import inspect
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_type_hints

from diarena import registry
from diarena.errors import InputError
from diarena.gui import habits, shell
from diarena.gui.fields import Field, Form, Plan, kind_of, label_of
from diarena.gui.paths import absolute, exists
from diarena.gui.wording import beside_field
from diarena.jobs.command_lines import UsageError, check_arguments, command_name, parser_of

_LABELS = {"out": "Output", "sets": "Changes, one KEY=VALUE per line", "qvalue": "FDR (q-value)"}
_DEFAULT = re.compile(r"\s*\[default: (.*)\]")


class Command:
    def __init__(self, name: str) -> None:
        self.name = name
        function, self._parser = registry.find("commands", name), parser_of(name)
        self._parameters = {parameter.name: parameter for parameter in self._parser.params}
        self.summary = inspect.cleandoc(function.__doc__ or "").partition("\n\n")[0]
        types = get_type_hints(function)
        self.fields = {key: _field(own, types.get(key)) for key, own in self._parameters.items()}
        default = self._parameters["out"].default if "out" in self._parameters else None
        self.default_folder = str(default) if isinstance(default, Path) else ""
        # A command that parses its own flags takes them as one line, as in a terminal.
        self._own_flags = [
            key
            for key, parameter in self._parameters.items()
            if parameter.nargs < 0 and self._parser.context_settings.get("ignore_unknown_options")
        ]
        self.fields |= {key: replace(self.fields[key], kind="text") for key in self._own_flags}

    @classmethod
    def of(cls, arguments: Sequence[str]) -> "Command":
        """The one that these arguments start with."""
        return cls(command_name(arguments))

    def offering(self) -> dict[str, Field]:
        """The fields, with the names that their parameters' `autocompletion` gives."""
        context = self._parser.make_context(self.name, [], resilient_parsing=True)
        fields = {}
        for key, field in self.fields.items():
            items = self._parameters[key].shell_complete(context, "")
            names = [item.value for item in items] + list(field.choices) * (field.kind == "path")
            fields[key] = replace(field, names=tuple(filter(None, names)))
        return fields

    def plan(self, form: Form, folder: Path | None = None) -> Plan:
        """With a `folder`, relative paths start there and are made absolute."""
        plan = Plan(folder=self.default_folder)
        for key, parameter in self._parameters.items():
            plan.labels |= dict.fromkeys(parameter.opts, self.fields[key].label)
        plan.labels.pop("--set", None)
        values = {key: value for key, value in form.values.items() if value not in ("", [])}
        positions: list[str] = []
        flags: list[str] = []
        for key, parameter in self._parameters.items():
            if key not in values:
                if parameter.required:
                    plan.missing[key] = "This is needed. Fill it in."
                continue
            words = positions if parameter.param_type_name == "argument" else flags
            words += self._words(key, values[key], folder, plan)
            if doubt := habits.doubt_of(key, str(values[key])):
                plan.doubts[key] = doubt
            if refusal := habits.refusal_of(key, str(values[key])):
                plan.errors[key] = refusal
        extra = _split(form.extra, "extra", plan)
        plan.commands.append([*self.name.split(), *positions, *flags, *extra])
        if not plan.missing:
            plan.errors |= self._faults([*positions, *flags, *extra], extra)
        if "out" in values and self._parameters["out"].metavar == "DIR":
            plan.folder = _placed(str(values["out"]), self.fields["out"], folder)
        return plan

    def form(self, arguments: Sequence[str], folder: Path | None = None) -> Form:
        """The form that gives these arguments, which start with the command's name."""
        words = list(arguments[len(self.name.split()) :])
        context = self._parser.make_context(self.name, [], resilient_parsing=True)
        given, rest, _ = self._parser.make_parser(context).parse_args(words)
        values: dict[str, Any] = {}
        for key, field in self.fields.items():
            value, parameter = given.get(key), self._parameters[key]
            if isinstance(value, bool):
                both = parameter.secondary_opts and (parameter.secondary_opts[0], parameter.opts[0])
                values[key] = both[value] if both else True
            elif isinstance(value, str):
                values[key] = _placed(value, field, folder)
            elif isinstance(value, list | tuple) and key in self._own_flags:
                values[key] = shell.joined(value)
            elif isinstance(value, list | tuple) and value:
                values[key] = [_placed(one, field, folder) for one in value]
        return Form(command=self.name, values=values, extra=shell.joined(rest))

    def _words(self, key: str, value: Any, folder: Path | None, plan: Plan) -> Iterator[str]:
        field, parameter = self.fields[key], self._parameters[key]
        if getattr(parameter, "is_flag", False):
            if value:
                yield value if value in field.choices else parameter.opts[0]
            return
        if key in self._own_flags:
            value = _split(str(value), key, plan)
        for text in value if isinstance(value, list) else [str(value)]:
            if "\0" in text:
                plan.errors[key] = "This holds a null character. Remove it."
                continue
            if parameter.param_type_name == "option":
                yield parameter.opts[0]
            yield (text := _placed(text, field, folder))
            if _is_path(text, field) and not field.output and not exists(Path(text)):
                plan.absent[key] = f"{text}: there is no such file or folder. Check the path."

    def _faults(self, words: list[str], extra: list[str]) -> Mapping[str, str]:
        if "--help" in extra:
            return {"extra": "Leave out --help: each field's tooltip holds its help."}
        try:
            check_arguments(self.name, words)
        except UsageError as error:
            parameter = error.parameter
            own = parameter is not None and not set(parameter.opts) & set(extra)
            return {parameter.name: beside_field(str(error))} if own else {"extra": str(error)}
        except InputError as error:
            return {"extra": str(error)}
        return {}


def _split(text: str, key: str, plan: Plan) -> list[str]:
    try:
        return shell.split(text)
    except InputError as error:
        plan.errors[key] = str(error)
        return []


def _field(parameter: Any, annotation: Any) -> Field:
    kind, help, metavar = kind_of(annotation), parameter.help or "", parameter.metavar or ""
    noted = _DEFAULT.search(help)
    default = "" if parameter.default in (None, False) else str(parameter.default)
    choices, is_result = {}, parameter.name == "out" and metavar == "DIR"
    if parameter.secondary_opts:  # on, off, or neither
        kind, choices = (
            "choice",
            dict.fromkeys(["", *parameter.opts, *parameter.secondary_opts], ""),
        )
    elif kind == "choice":
        kind = "text"
    elif kind == "text" and ("FILE" in metavar or "YAML" in help):
        kind, choices = "path", {"": ""}  # a name will do too
        if parameter.name == "recipe":
            choices |= dict.fromkeys(registry.implementations("recipes"), "")
            help = "A named recipe or a recipe file. It fills in all stages and options."
    return Field(
        parameter.name,
        "Result folder" if is_result else _LABELS.get(parameter.name) or label_of(parameter.name),
        kind,
        _DEFAULT.sub("", help).replace("; can be repeated", ""),
        placeholder=noted[1] if noted else default,
        choices=choices,
        output=parameter.name.startswith("out") or metavar == "OUT",
    )


def _is_path(text: str, field: Field, folder: Path | None = None) -> bool:
    """Where a name will do too, a path is a file's, or has a suffix, as a step's output may."""
    if field.kind not in ("path", "paths"):
        return False
    path = absolute(text, folder)
    is_name = text in field.choices or not path.suffix
    return not field.choices or not is_name or (exists(path) and path.is_file())


def _placed(text: str, field: Field, folder: Path | None) -> str:
    if not _is_path(text, field, folder):
        return text
    # A path that starts with a dash would be read as a flag.
    return str(absolute(text, folder)) if folder or text.startswith(("~", "-")) else text
