"""Any program as a model: write its inputs, run it in a directory of its own, read its outputs."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from evprop.models import files
from evprop.models.command import placeholders
from evprop.models.command.line import Line
from evprop.models.command.readings import Reading, Readings
from evprop.models.command.templates import Template, target_name
from evprop.models.errors import Fault, Misfit, Problems, Value
from evprop.models.inputs import Inputs
from evprop.models.model import Job, Model, Outcome
from evprop.models.processes.children import Clock, Closed, Processes, ending
from evprop.models.signature import Signature

OUTPUT, ERRORS = "evprop.stdout", "evprop.stderr"


@dataclass(frozen=True)
class CommandOptions:
    """The deck's `command`. A template is its file and, if given, its name in the directory."""

    run: str | list[str]
    templates: Sequence[tuple[str, str | None]] = ()
    copy_files: Sequence[str] = ()
    link_files: Sequence[str] = ()
    responses: Mapping[str, Reading] | None = None
    arrays: Mapping[str, Sequence[float]] = field(default_factory=dict)  # the coordinates of fields


class CommandModel(Model):
    def __init__(self, inputs: Inputs, responses: Sequence[str], folder: Path, options: CommandOptions) -> None:
        super().__init__(inputs, responses)
        self._folder, self._readings = folder, Readings(responses, options.responses, options.arrays)
        self._outputs = set(map(os.path.normpath, self._readings.files))
        self._copies: list[Path] = []
        self._links: list[Path] = []
        self._templates: dict[int, Template] = {}
        problems = Problems()
        with problems.under("copy_files"):
            self._copies = files.matches(options.copy_files, folder)
        with problems.under("link_files"):
            self._links = files.matches(options.link_files, folder)
        targets = [target_name(*template) for template in options.templates]
        for i, (file, _) in enumerate(options.templates):
            with problems.under("templates", i):
                if targets[i] in targets[:i]:
                    raise Misfit(((), f"two templates are written to {targets[i]}; give one another name with `to`"))
                self._check_private(targets[i])
                self._templates[i] = Template(folder / os.path.expanduser(file), targets[i], inputs)
        for name, reading in (options.responses or {}).items():
            with problems.under("responses", name, "file"):
                self._check_private(reading.file or OUTPUT)
        with problems.under("run"):
            own = {*targets, *self._outputs, *(path.name for path in [*self._copies, *self._links])}
            self._line = Line(options.run, inputs, folder, own)
        problems.check()
        pieces = self._line.pieces + [piece for template in self._templates.values() for piece in template.pieces]
        self._bases = placeholders.bases_in(pieces)
        self._check_use(placeholders.names_in(pieces))

    def _check_private(self, name: str) -> None:
        first, *below = Path(os.path.normpath(name)).parts
        if below and first in {path.name for path in self._links} - {path.name for path in self._copies}:
            raise Misfit(((), f"all evaluations would share {name}, since {first} is linked; list it under copy_files"))

    def _check_use(self, used: set[str]) -> None:
        unused, problems = [name for name in self.inputs.names if name not in used], Problems()
        for i, template in self._templates.items():
            with problems.under("templates", i):
                template.check_spelling(unused)
        problems.check()
        if idle := [f"{{{name}}}" for name in unused if name not in self.inputs.held]:
            self.cautions.append(f"the program never gets {', '.join(idle)}: it is in neither `run` nor a template")

    def sign(self, signature: Signature) -> None:
        self._line.sign(signature)
        signature.add_staged([*self._copies, *(template.source for template in self._templates.values())], self._links)

    def evaluate(self, job: Job, processes: Processes) -> Outcome:
        values = self.inputs.rows(job.points)[0]
        directory = files.fresh_directory(self._site.folder, f"eval-{job.ids[0]}")
        try:
            self._write(directory, values)
            self._run(directory, values, processes)
            row = self.check_finite(np.array(self._read(directory)))
        except Fault as fault:
            files.check_space(directory)
            fault.directory = str(directory)
            fault.output = fault.output or _tail(directory / ERRORS) or _tail(directory / OUTPUT)
            fault.message += self._hint(directory, fault.output)
            raise
        except Closed:
            files.remove(directory)
            raise
        outcome = Outcome(row[None])
        for name in (name for name in self._bases if str(values[name]).startswith("-")):
            reading = "most languages read -2**2 as -4"
            outcome.warnings.append(f"{{{name}}} is negative and stands before a power: {reading}. Write ({{{name}}})")
        if self._site.keep:
            output = "\n".join(filter(None, [_tail(directory / OUTPUT), _tail(directory / ERRORS)]))
            outcome.story = {"command": self._line.shown(values), "directory": str(directory), "output": output}
        else:
            files.remove(directory)
        return outcome

    def _hint(self, directory: Path, output: str) -> str:
        """The commonest slip: a program that expects to run beside the deck."""
        lines = re.findall(r"(?im)^.*(?:no such file|not found|no module|can.?o?t (?:open|find|cd)).*$", output)
        text = re.sub(r"(?<![\w.])/\S+", "", "\n".join(lines).replace(f"{directory}/", ""))
        for word in (word + suffix for word in re.findall(r"[\w.][\w./-]*", text) for suffix in ("", ".py")):
            if os.path.exists(self._folder / word) and not os.path.exists(directory / word):
                return f"; {word} is beside the deck but not in the evaluation's directory, so add it to copy_files"
        return ""

    def _write(self, directory: Path, values: Mapping[str, Value]) -> None:
        files.stage(directory, self._copies, self._links)
        for name, source in self._line.copies.items():
            (directory / name).parent.mkdir(parents=True, exist_ok=True)
            files.copy(source, directory / name)
        for name in self._outputs:  # a result that came along with the copied files
            files.remove(directory / name)
        for template in self._templates.values():
            template.write(directory, values)

    def _run(self, directory: Path, values: Mapping[str, Value], processes: Processes) -> None:
        arguments, extra = self._line.filled(values)
        path = os.pathsep.join(map(str, [directory, self._folder, os.environ.get("PATH", os.defpath)]))
        environment = {**processes.environment, **extra, "PATH": path, "PWD": str(directory)}
        if self._line.imports:
            environment["PYTHONPATH"] = os.pathsep.join(
                filter(None, [str(self._folder), environment.get("PYTHONPATH")])
            )
        with (directory / OUTPUT).open("ab") as output, (directory / ERRORS).open("ab") as errors:
            streams = {"stdout": output, "stderr": errors}
            code = processes.run(arguments, Clock(self._site.timeout), cwd=directory, env=environment, **streams)
        if code:
            raise ending(code, f"`{self._line.shown(values).strip()}`")

    def _read(self, directory: Path) -> list[float]:
        return self._readings.read(directory, OUTPUT)


def _tail(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return files.read_tail(file)
