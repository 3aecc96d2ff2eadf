"""Dakota's `fork` and `system` interfaces: a parameters file in, a results file out."""

import os
import shlex
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np

from evprop.models import files
from evprop.models.dakota.launch import Launch
from evprop.models.dakota.parameters import Request, parameters_text
from evprop.models.dakota.places import Naming, Place, Places
from evprop.models.dakota.results import Expected, is_reported, read_results
from evprop.models.dependencies import is_program
from evprop.models.errors import Fault, Problems, SetupError
from evprop.models.inputs import Floats, Inputs
from evprop.models.model import Job, Model, Outcome, Site
from evprop.models.processes import hints
from evprop.models.processes.children import Clock, Processes, ending
from evprop.models.processes.waiting import Awaited, Notice
from evprop.models.signature import Signature
from evprop.text.streams import pieces

OUTPUT = "evprop.output"


@dataclass(frozen=True)
class DriverOptions:
    analysis_drivers: Sequence[str]
    analysis_components: Sequence[str] = ()
    input_filter: str | None = None
    output_filter: str | None = None
    parameters_format: str = "standard"
    results_format: str = "standard"
    labeled: bool = False
    verbatim: bool = False
    wait_for_results: bool = False
    system: bool = False
    metadata: Sequence[str] = ()


@dataclass
class _Call:
    """The steps of one job so far: their output, their command lines, and the exit codes that were not 0."""

    job: Job
    place: Place
    output: IO[bytes]
    clock: Clock
    commands: list[str] = field(default_factory=list)
    complaints: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sessions: list[int] = field(default_factory=list)  # that the steps left running


class DriverModel(Model):
    def __init__(
        self, inputs: Inputs, responses: Sequence[str], folder: Path, options: DriverOptions, naming: Naming
    ) -> None:
        super().__init__(inputs, responses)
        self._folder, self._options, self._work = folder, options, naming.work_directory
        self._copies = self._sources("copy_files", self._work.copy_files if self._work else ())
        self._links = self._sources("link_files", self._work.link_files if self._work else ())
        self._notice, problems = Notice(), Problems()
        staged = [*self._copies, *self._links] if self._work else None
        if self._work and self._work.named and (folder / self._work.named).is_dir() and staged is not None:
            staged += [path for path in (folder / self._work.named).iterdir() if is_program(path)]

        def launches(text: str | None, *key: str | int) -> list[Launch]:
            first = key == ("input_filter",) or (key == ("analysis_drivers", 0) and not options.input_filter)
            how = {"system": options.system, "verbatim": options.verbatim, "first": first}
            with problems.under(*key):
                return [Launch(text, folder, staged, **how)] if text else []
            return []

        self._before = launches(options.input_filter, "input_filter")
        self._drivers = [
            d for i, text in enumerate(options.analysis_drivers) for d in launches(text, "analysis_drivers", i)
        ]
        self._after = launches(options.output_filter, "output_filter")
        problems.check()
        self._launches = [*self._before, *self._drivers, *self._after]
        self.cautions += [caution for launch in self._launches for caution in launch.cautions]
        self._places = Places(folder, naming, self._copies, self._links)

    def _sources(self, key: str, patterns: Sequence[str]) -> list[Path]:
        found = {pattern: files.sources(pattern, self._folder, hidden=True) for pattern in patterns}
        for pattern in (pattern for pattern, paths in found.items() if not paths):
            self.cautions.append(f"{key}: nothing matches {self._folder / pattern}; as in Dakota, it is skipped")
        return [path for pattern in patterns for path in found[pattern]]

    def sign(self, signature: Signature) -> None:
        signature.settings["the order of the variables"] = [each.name for each in self.inputs.dakota_order]
        for launch in self._launches:
            launch.sign(signature)
        signature.add_staged(self._copies, self._links)

    @contextmanager
    def opened(self, site: Site, warn: Callable[[str], None]) -> Iterator[None]:
        self._notice = Notice(warn)
        with super().opened(site, warn), self._places.opened(site, warn):
            yield

    def evaluate(self, job: Job, processes: Processes) -> Outcome:
        number = job.number if self.batch_size else int(job.ids[0])
        with self._places.place(number) as place, tempfile.TemporaryFile("a+b", buffering=0) as output:
            call = _Call(job, place, output, Clock(self._site.timeout))
            try:
                results = self._call(call, processes)
            except Fault as fault:
                results = [fault] * len(job.points)
            outcome = self.gather(job, results)
            outcome.warnings += call.warnings
            self._account(call, outcome)
        return outcome

    def _account(self, call: _Call, outcome: Outcome) -> None:
        """Keep what shows why a call failed, and tell of an exit code that did not count."""
        if outcome.faults or call.complaints:
            files.check_space(call.place.directory)
            files.check_space((call.place.directory / call.place.results).parent)
        saved = call.place.directory if self._work and self._work.directory_save else None
        kept = self._places.keep(call.place) if outcome.faults or self._site.keep else saved
        if kept and (kept != saved or call.output.tell()):
            call.output.seek(0)
            with (kept / OUTPUT).open("wb") as file:
                shutil.copyfileobj(call.output, file)
        for fault in set(outcome.faults.values()):
            fault.directory, fault.output = str(kept), files.read_tail(call.output)
            fault.message = ", and ".join([*(each.message for each in call.complaints[:1]), fault.message])
            fault.message += hints.missing_import(fault.output, [p for each in self._launches for p in each.programs])
            fault.signalled |= any(each.signalled for each in call.complaints)
        if call.complaints and not outcome.faults:
            rule = "As in Dakota, a valid results file counts; this is said only once"
            outcome.warnings.append(f"a driver's exit code was ignored: {call.complaints[0].message}. {rule}")
        elif call.output.tell() and not outcome.faults and (line := hints.alarming_line(files.read_tail(call.output))):
            rule = "As in Dakota, a valid results file counts; a driver that has failed should write `fail` in it"
            outcome.warnings.append(f"a driver printed: {line}\n{rule}")
        if self._site.keep:
            where = {"directory": str(call.place.directory), "files kept in": str(kept)}
            outcome.story = {"command": "\n".join(call.commands), **where, "output": files.read_tail(call.output)}

    def _call(self, call: _Call, processes: Processes) -> list[Floats | Fault]:
        place, count = call.place, len(self._drivers)
        suffixes = [f".{k}" for k in range(1, count + 1)] if count > 1 else [""]
        own = bool(self._options.analysis_components)
        steps = [(place.parameters + (suffix if own else ""), place.results + suffix) for suffix in suffixes]
        self._write(call, steps)
        for launch, names in [
            *((launch, (place.parameters, place.results)) for launch in self._before),
            *zip(self._drivers, steps, strict=True),
            *((launch, (place.parameters, place.results)) for launch in self._after),
        ]:
            self._run(call, launch, names, processes)
        results = [place.results] if self._after else [name for _, name in steps]
        self._wait(call, results, processes)
        tables = [self._read(call, name) for name in results]
        return [self._total(parts, call.job.gradients) for parts in zip(*tables, strict=True)]

    def _wait(self, call: _Call, names: list[str], processes: Processes) -> None:
        """A step that complained has not submitted a job."""
        place, options = call.place, self._options

        def lacking() -> str | None:
            paths = {name: place.path(name) for name in names}
            empty = (name for name, path in paths.items() if not (os.path.isfile(path) and os.path.getsize(path)))
            return next((f"the results file {name}" for name in empty), None)

        def readable() -> bool:
            try:
                results = [result for name in names for result in self._read(call, name)]
            except Fault as fault:
                results = [fault]
            return all(is_reported(result) for result in results if isinstance(result, Fault))

        late = options.wait_for_results and not call.complaints
        follow = (options.system or call.clock.timeout is not None) and not call.complaints
        try:
            awaited = Awaited(place.directory, names, lacking, readable, late, follow)
            awaited.wait(call.sessions, call.clock, processes, self._notice)
        except Fault as fault:
            if late and self._places.reuses_results:
                danger = "If it came now, it would be taken for another evaluation's"
                raise SetupError(f"{fault.message}. {danger}; set file_tag, then add --resume") from None
            raise

    def _write(self, call: _Call, steps: list[tuple[str, str]]) -> None:
        place, job, texts = call.place, call.job, self._options.analysis_components
        share = len(texts) // len(self._drivers)
        components = [(text, self._drivers[i // share].text) for i, text in enumerate(texts)]
        contents = {name: components[k * share : (k + 1) * share] for k, (name, _) in enumerate(steps)}
        if self._before or self._after:
            contents.setdefault(place.parameters, components)
        place.made = list(dict.fromkeys([*contents, place.results, *(name for _, name in steps)]))
        for name in place.made:  # an old result must not be read, nor a link written through
            files.unlink(place.path(name))
        prefix = f"{job.number}:" if self.batch_size else ""
        points = list(zip(self.inputs.rows(job.points), job.ids, strict=True))
        for name, chosen in contents.items():
            requests = [
                Request(
                    self.inputs, values, self.responses, job.gradients, f"{prefix}{i}", chosen, self._options.metadata
                )
                for values, i in points
            ]
            text = parameters_text(requests, self._options.parameters_format, batch=bool(self.batch_size))
            with open(place.path(name), "wb") as file:
                file.write(text.encode())

    def _run(self, call: _Call, launch: Launch, names: tuple[str, str], processes: Processes) -> None:
        place, arguments = call.place, launch.arguments(*names)
        environment = {
            **processes.environment,
            "PATH": f"{place.directory}:.:{self._folder}:{processes.environment.get('PATH', os.defpath)}",
            "PWD": str(place.directory),
            "DAKOTA_PARAMETERS_FILE": place.parameters,
            "DAKOTA_RESULTS_FILE": place.results,
        }
        if self._site.keep:
            call.commands.append(arguments[2] if self._options.system else shlex.join(arguments))
        streams = {"stdout": call.output, "stderr": call.output}
        code, sessions = processes.run(arguments, call.clock, cwd=place.directory, env=environment, **streams)
        call.sessions += sessions
        if code:
            complaint = ending(code, f"`{launch.text}`")
            if code < 0:  # it may have been cut off in the middle of a number
                raise complaint
            call.complaints.append(complaint)

    def _read(self, call: _Call, name: str) -> list[Floats | Fault]:
        job, options = call.job, self._options
        try:
            text = "".join(pieces(Path(call.place.path(name))))
        except (FileNotFoundError, IsADirectoryError):
            raise Fault(f"no results file {name} was written") from None
        derivatives = len(self.inputs.continuous) if job.gradients else None
        expected = Expected(self.responses, derivatives, len(options.metadata), options.labeled, call.warnings.append)
        return read_results(text, options.results_format, expected, len(job.points) if self.batch_size else None)

    def _total(self, parts: Sequence[Floats | Fault], gradients: bool) -> Floats | Fault:
        """The results of several drivers are added."""
        tables = [part for part in parts if not isinstance(part, Fault)]
        if len(tables) < len(parts):
            return next(part for part in parts if isinstance(part, Fault))
        row = self.dakota_row(sum(tables[1:], tables[0]), gradients)
        return row if np.isfinite(row).all() else self.not_finite(row)
