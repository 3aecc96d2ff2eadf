"""Any program as a model: write its inputs, run it in a directory of its own, read its outputs."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from evprop.models import files
from evprop.models.command import exits, placeholders
from evprop.models.command.line import CommandLine
from evprop.models.command.messages import Message
from evprop.models.command.precision import check_formats
from evprop.models.command.products import Products
from evprop.models.command.readings import Reading, Readings
from evprop.models.command.templates import Template, target_name
from evprop.models.errors import Fault, Misfit, Problems, Value
from evprop.models.files import ERRORS, OUTPUT
from evprop.models.inputs import Floats, Inputs
from evprop.models.model import Job, Model, Outcome, Site
from evprop.models.processes import hints
from evprop.models.processes.children import Clock, Closed, Processes, ending
from evprop.models.processes.waiting import Notice
from evprop.models.signature import Signature


@dataclass(frozen=True)
class CommandOptions:
    """The deck's `command`. A template is its file and, if given, its name in the directory."""

    run: str | list[str]
    templates: Sequence[tuple[str, str | None]] = ()
    copy_files: Sequence[str] = ()
    link_files: Sequence[str] = ()
    responses: Mapping[str, Reading] | None = None
    arrays: Mapping[str, Sequence[float]] = field(default_factory=dict)  # the coordinates of fields
    success_text: Sequence[Message] = ()
    failure_text: Sequence[Message] = ()
    wait_for: Sequence[str] = ()


class CommandModel(Model):
    def __init__(self, inputs: Inputs, responses: Sequence[str], folder: Path, options: CommandOptions) -> None:
        super().__init__(inputs, responses)
        self._folder, self._readings = folder, Readings(responses, options.responses, options.arrays)
        self._products = Products(self._readings, options.success_text, options.failure_text, options.wait_for)
        self._notice = Notice()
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
                self.cautions += check_formats(self._templates[i].pieces)
        for name, reading in (options.responses or {}).items():
            with problems.under("responses", name, "file"):
                self._check_private(reading.file or OUTPUT)
        for name in (name for name in self._products.names if name not in self._readings.files):
            with problems.under():
                self._check_private(name)
        with problems.under("run"):
            own = {
                *targets,
                *map(os.path.normpath, self._products.names),
                *(path.name for path in [*self._copies, *self._links]),
            }
            self._line = CommandLine(options.run, inputs, folder, own)
            self.cautions += check_formats(self._line.pieces)
        problems.check()
        pieces = self._line.pieces + [piece for template in self._templates.values() for piece in template.pieces]
        self._bases = placeholders.bases_in(pieces)
        self._check_use(placeholders.names_in(pieces))
        self._check_hidden([*options.copy_files, *options.link_files])
        sample = exits.Exits(self._line.sample())
        self._watches, self._piped = sample.understood(), sample.piped
        if not self._watches:
            self.cautions.append("cannot follow the syntax of `run`, so a crash before a | or ; would go unseen")

    def _check_private(self, name: str) -> None:
        first, *below = Path(os.path.normpath(name)).parts
        copied = {path.name for path in self._copies}
        for link in (link for link in self._links if below and link.name not in copied):
            if link.name == first or (fnmatchcase(link.name, first) and files.stamps(link, [os.path.join(*below)])):
                repair = f"since {link.name} is linked; list it under copy_files"
                raise Misfit(((), f"all evaluations would share {name}, {repair}"))

    def _check_use(self, used: set[str]) -> None:
        unused, problems = [name for name in self.inputs.names if name not in used], Problems()
        for i, template in self._templates.items():
            with problems.under("templates", i):
                template.check_spelling(unused)
        problems.check()
        if idle := [f"{{{name}}}" for name in unused if name not in self.inputs.held]:
            self.cautions.append(f"the program never gets {', '.join(idle)}: it is in neither `run` nor a template")

    def _check_hidden(self, patterns: list[str]) -> None:
        staged = {*self._copies, *self._links, *(template.source for template in self._templates.values())}
        for pattern in patterns:
            if passed := [p.name for p in files.sources(pattern, self._folder, hidden=True) if p not in staged]:
                self.cautions.append(f"{pattern} passes over {', '.join(passed)}, as in a shell; list what is needed")

    def sign(self, signature: Signature) -> None:
        self._line.sign(signature)
        signature.add_staged([*self._copies, *(template.source for template in self._templates.values())], self._links)

    def outdated(self, values: Mapping[str, Value]) -> str | None:
        """Why the program's input at these values is not what evprop 0.1.0 wrote. Arguments are taken whole."""
        pieces = [piece for template in self._templates.values() for piece in template.pieces]
        pieces += self._line.pieces if self._line.writes_input else []
        plain = (piece for piece in pieces if isinstance(piece, placeholders.Placeholder) and not piece.format)
        if any(isinstance(value := values.get(each.name), float) and len(repr(value)) > each.room for each in plain):
            return "had a number of more than 20 characters in an input file, which programs such as CalculiX cut short"
        return None

    @property
    def cuts_numbers(self) -> bool:
        """Whether it reads Abaqus's input format, as CalculiX does, whose fields hold 20 characters."""
        return any(template.target.lower().endswith(".inp") for template in self._templates.values())

    @property
    def doubt(self) -> str | None:
        """Why any value that evprop 0.1.0 stored may be wrong."""
        return "ran a pipeline in which a crash may have gone unseen" if self._piped else None

    def has_output(self, directory: Path) -> bool:
        return all(files.stamps(directory, [name]) for name in [OUTPUT, *self._readings.files])

    @contextmanager
    def opened(self, site: Site, warn: Callable[[str], None]) -> Iterator[None]:
        self._notice = Notice(warn)
        with super().opened(site, warn):
            yield

    def evaluate(self, job: Job, processes: Processes) -> Outcome:
        values = self.inputs.rows(job.points)[0]
        directory = files.fresh_directory(self._site.folder, f"eval-{job.ids[0]}")
        try:
            self._write(directory, values)
            self._run(directory, values, processes)
            row = self.reread(directory, values)
        except Fault as fault:
            files.check_space(directory)
            output = _output(directory)
            hint = hints.file_left_behind(output, self._folder, directory)
            fault.message += hint or hints.missing_import(output, self._line.programs)
            # An excerpt of the file that could not be read says more than standard output.
            excerpt = fault.output and "\n".join(filter(None, [fault.output, _errors(directory)]))
            fault.directory, fault.output = str(directory), excerpt or output
            raise
        except Closed:
            if not self._products.wait_for:  # a job in a queue may yet write there, so the name must not be reused
                files.remove(directory)
            raise
        outcome, output = Outcome(row[None]), _output(directory)
        for name in (name for name in self._bases if str(values[name]).startswith("-")):
            reading = "most languages read -2**2 as -4"
            outcome.warnings.append(f"{{{name}}} is negative and stands before a power: {reading}. Write ({{{name}}})")
        if not (self._products.success_text or self._products.failure_text) and (line := hints.alarming_line(output)):
            repair = "If such a run has failed, set failure_text; if not, set success_text"
            outcome.warnings.append(
                f"the program exited with 0 and its result counts, but it printed: {line}\n{repair}"
            )
        if self._site.keep:
            outcome.story = {"command": self._line.shown(values), "directory": str(directory), "output": output}
        else:
            files.remove(directory)
        return outcome

    def reread(self, directory: Path, values: Mapping[str, Value]) -> Floats:
        try:
            return self.check_finite(np.array(self._products.read(directory)))
        except Fault as fault:
            fault.unread = True
            raise

    def _write(self, directory: Path, values: Mapping[str, Value]) -> None:
        files.stage(directory, self._copies, self._links)
        for name, source in self._line.copies.items():
            (directory / name).parent.mkdir(parents=True, exist_ok=True)
            files.copy(source, directory / name)
        self._products.clear(directory)
        for template in self._templates.values():
            template.write(directory, values)

    def _run(self, directory: Path, values: Mapping[str, Value], processes: Processes) -> None:
        arguments, extra = self._line.filled(values)
        path = os.pathsep.join(map(str, [directory, self._folder, os.environ.get("PATH", os.defpath)]))
        environment = {**processes.environment, **extra, "PATH": path, "PWD": str(directory)}
        environment[exits.NOTES_VARIABLE] = str(directory / exits.NOTES)
        if self._line.imports:
            environment["PYTHONPATH"] = os.pathsep.join(
                filter(None, [str(self._folder), environment.get("PYTHONPATH")])
            )
        watched, clock = exits.Exits(arguments), Clock(self._site.timeout)
        before = files.stamps(directory, self._products.names)
        with (directory / OUTPUT).open("ab") as output, (directory / ERRORS).open("ab") as errors:
            how = {"cwd": directory, "env": environment, "stdout": output, "stderr": errors}
            code, sessions = processes.run(watched.arguments if self._watches else arguments, clock, **how)
        if not (code or watched.fault(directory)):
            awaited = self._products.awaited(directory, before, limited=clock.timeout is not None)
            awaited.wait(sessions, clock, processes, self._notice)
        if fault := watched.fault(directory):
            raise fault
        if code:
            raise ending(code, f"`{self._line.shown(values).strip()}`")
        self._products.drop_unchanged(directory, before)


def _output(directory: Path) -> str:
    """The end of both streams: a harmless line in one must not hide the cause in the other."""
    output = files.tail_of(directory / OUTPUT)
    return f"{output}\n{_errors(directory)}".rstrip() if output else files.tail_of(directory / ERRORS)


def _errors(directory: Path) -> str:
    errors = files.tail_of(directory / ERRORS)
    return errors and f"standard error:\n{errors}"
