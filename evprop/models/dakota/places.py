"""Where a Dakota driver runs and what its two files are called, such that no two evaluations clash."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from evprop.models import files
from evprop.models.dakota.mirror import Mirrors
from evprop.models.digests import content_digest
from evprop.models.errors import SetupError
from evprop.models.model import Site


@dataclass(frozen=True)
class WorkDirectory:
    named: str | None = None
    directory_tag: bool = False
    directory_save: bool = False
    link_files: Sequence[str] = ()
    copy_files: Sequence[str] = ()
    replace: bool = False


@dataclass(frozen=True)
class Naming:
    """The deck's choices. `shares_folder`: the driver was written to run beside copies of itself."""

    parameters_file: str | None = None
    results_file: str | None = None
    file_tag: bool = False
    file_save: bool = False
    work_directory: WorkDirectory | None = None
    shares_folder: bool = False


@dataclass
class Place:
    """One call's directory, and its file names as the driver gets them. `made` lists the files to tidy away."""

    number: int
    directory: Path
    parameters: str
    results: str
    made: list[str] = field(default_factory=list)
    created: bool = False
    kept: Path | None = None

    def path(self, name: str) -> str:
        """As text: with a quick driver, pathlib would take a good share of the time."""
        return os.path.join(self.directory, name)


class Places:
    def __init__(self, folder: Path, naming: Naming, copies: list[Path], links: list[Path]) -> None:
        self._folder, self._naming, self._work = folder, naming, naming.work_directory
        self._copies, self._links = copies, links
        self._file_tag = naming.file_tag
        self._directory_tag = bool(self._work and self._work.directory_tag)
        self._mirrors: Mirrors | None = None

    @contextmanager
    def opened(self, site: Site, warn: Callable[[str], None]) -> Iterator[None]:
        self._site, work = site, self._work
        named = [Path(name) for name in (self._naming.parameters_file, self._naming.results_file) if name]
        outside = any(name.is_absolute() or ".." in name.parts for name in named)
        self._file_tag |= site.concurrent and outside
        self._directory_tag |= site.concurrent
        with ExitStack() as stack:
            if (outside or (work and work.named)) and not stack.enter_context(_claimed(site.folder.parent)):
                raise SetupError(
                    "another run of this deck is using its named files or work directory; let it end first"
                )
            if work and work.named and not (work.replace or self._directory_tag):
                self._check_copies(self._folder / work.named, warn)
            if work is None:
                crowded = not stack.enter_context(_claimed(self._folder))
                if crowded or (site.concurrent and not self._naming.shares_folder):
                    self._mirrors = stack.enter_context(Mirrors(self._folder, site.folder).opened(warn))
            yield

    @property
    def reuses_results(self) -> bool:
        """Whether two evaluations may have a results file of the same path."""
        name, work = self._naming.results_file, self._work
        if name is None or self._file_tag:
            return False
        return not (work and (self._directory_tag or not work.named)) or os.path.isabs(name) or ".." in Path(name).parts

    @contextmanager
    def place(self, number: int) -> Iterator[Place]:
        with ExitStack() as stack:
            directory, created = self._folder, False
            if self._mirrors:
                directory = stack.enter_context(self._mirrors.borrowed())
            elif self._work:
                directory, created = self._work_directory(self._work, number)
            unique, tag = os.urandom(4).hex(), f".{number}" if self._file_tag else ""
            start = "" if self._work else tempfile.gettempdir()
            parameters = self._naming.parameters_file or os.path.join(start, f"dakota_params_{unique}")
            results = self._naming.results_file or os.path.join(start, f"dakota_results_{unique}")
            place = Place(number, directory, parameters + tag, results + tag, created=created)
            try:
                yield place
            finally:
                self._tidy(place)

    def keep(self, place: Place) -> Path:
        """A directory that will outlast the evaluation, with its two files in it."""
        work, lasting = self._work, place.directory
        if not (work and (self._directory_tag or not work.named)):
            lasting = files.fresh_directory(self._site.folder, f"eval-{place.number}")
            if work and place.created:
                files.copy(place.directory, lasting / "work")
        for path in (place.directory / name for name in place.made):
            if path.is_file() and not path.is_relative_to(lasting):
                shutil.copy(path, lasting)
        if work and work.named and lasting == place.directory and place.created and not work.directory_save:
            # Left under its name, it would be reused by the next attempt with all that went wrong in it.
            lasting = files.fresh_directory(self._site.folder, f"eval-{place.number}")
            lasting.rmdir()
            shutil.move(place.directory, lasting)
        place.kept = lasting
        return lasting

    def _check_copies(self, directory: Path, warn: Callable[[str], None]) -> None:
        for source in self._copies:
            if (old := directory / source.name).exists() and content_digest(old) != content_digest(source):
                warn(f"{old} differs from {source} and is used in its place; set work_directory.replace to renew it")

    def _work_directory(self, work: WorkDirectory, number: int) -> tuple[Path, bool]:
        if work.named is None:
            directory, created = files.fresh_directory(self._site.folder, f"eval-{number}"), True
        else:
            name = os.path.normpath(self._folder / os.path.expanduser(work.named))
            directory = Path(f"{name}.{number}" if self._directory_tag else name)
            created = not directory.is_dir()
            directory.mkdir(parents=True, exist_ok=True)
        # An evaluation's own directory, left by an earlier run, holds that run's copies.
        files.stage(directory, self._copies, self._links, replace=work.replace or (self._directory_tag and not created))
        return directory, created

    def _tidy(self, place: Place) -> None:
        work = self._work
        lasts = place.kept == place.directory
        goes = bool(work and place.created and not work.directory_save and not lasts)
        own = bool(work and (self._directory_tag or not work.named))
        for name in place.made:
            inside = not os.path.isabs(name) and ".." not in name.split(os.sep)
            if inside and (lasts or goes):
                continue
            if not self._naming.file_save:
                files.unlink(place.path(name))
            elif not (inside and own) and os.path.exists(place.path(name)):
                self._save(place, name)
        if goes:
            files.remove(place.directory)

    def _save(self, place: Place, name: str) -> None:
        """Under a name that the next evaluation will not use."""
        if Path(name).name.startswith(("dakota_params_", "dakota_results_")):
            target = self._site.folder / f"{Path(name).name}.{place.number}"
        else:
            target = (self._folder if self._mirrors else place.directory) / name
            target = target if self._file_tag else Path(f"{target}.{place.number}")
        shutil.move(place.directory / name, target)


@contextmanager
def _claimed(folder: Path) -> Iterator[bool]:
    """Whether this is the only run that works in the folder. A file system without locks cannot tell."""
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        alone = True
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            alone = not isinstance(error, BlockingIOError)
        yield alone
    finally:
        os.close(descriptor)
