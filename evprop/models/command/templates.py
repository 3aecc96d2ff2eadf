"""Input files that are filled in for each evaluation."""

import os
import stat
from collections.abc import Collection, Mapping
from pathlib import Path

from evprop.models.command import placeholders
from evprop.models.command.placeholders import Stray
from evprop.models.errors import Misfit, Value
from evprop.models.inputs import Inputs

_ENDINGS = (".template", ".tmpl", ".tpl")


def target_name(file: str, to: str | None) -> str:
    source = Path(file)
    return os.path.normpath(to or (source.stem if source.suffix.lower() in _ENDINGS else source.name))


class Template:
    """Every byte but the placeholders is kept. Only a byte-order mark goes, and UTF-16 becomes UTF-8."""

    def __init__(self, source: Path, target: str, inputs: Inputs) -> None:
        self.source, self.target = source, target
        try:
            data = source.read_bytes()
            self._mode = stat.S_IMODE(source.stat().st_mode) | stat.S_IWUSR
        except OSError as error:
            raise Misfit(((), f"cannot read the template {source}: {error.strerror}")) from None
        wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
        text = data.decode("utf-16", "replace") if wide else data.decode("utf-8-sig", "surrogateescape")
        self.pieces = placeholders.split(text, inputs)

    def check_spelling(self, unused: Collection[str]) -> None:
        """Other braces belong to the file, unless they nearly name a variable that would otherwise go nowhere."""
        strays = dict.fromkeys(piece for piece in self.pieces if isinstance(piece, Stray))
        slips = [(stray, meant) for stray in strays if (meant := stray.meant(unused))]
        if slips:
            raise Misfit(
                *(((), f"{self.source.name} has {s}, which is not a variable; did you mean {{{m}}}?") for s, m in slips)
            )

    def write(self, directory: Path, values: Mapping[str, Value]) -> None:
        path = directory / self.target
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)  # it may be a link to the user's own file
        path.write_bytes(placeholders.fill(self.pieces, values).encode(errors="surrogateescape"))
        path.chmod(self._mode)
