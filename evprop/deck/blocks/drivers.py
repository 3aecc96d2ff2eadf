"""The `fork` and `system` interfaces: Dakota's drivers."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from evprop.deck.blocks.base import Block, OneOrMore, refusal
from evprop.deck.blocks.readings import Text


class WorkDirectory(Block):
    """A directory for each evaluation of a Dakota driver."""

    synonyms: ClassVar[Mapping[str, str]] = {"dir_tag": "directory_tag", "dir_save": "directory_save"}

    named: Text | None = None
    """Its path. By default, a fresh directory beside the store."""
    directory_tag: bool = False
    """Append the evaluation's number to the name."""
    directory_save: bool = False
    """Keep it afterwards."""
    link_files: OneOrMore[Text] = Field(default_factory=list)
    """Files and folders linked into it. Wildcards are allowed."""
    copy_files: OneOrMore[Text] = Field(default_factory=list)
    """Files and folders copied into it. Wildcards are allowed."""
    replace: bool = False
    """Overwrite entries that a reused directory already has."""


class Drivers(Block):
    """Programs that read Dakota's parameters file and write its results file."""

    synonyms: ClassVar[Mapping[str, str]] = {"analysis_driver": "analysis_drivers"}

    analysis_drivers: Annotated[OneOrMore[Text], Field(min_length=1)]
    """Run in order, each with the two file names as arguments. The results of several are added."""
    analysis_components: OneOrMore[str] = Field(default_factory=list)
    """Strings for the parameters file, shared out evenly among the drivers."""
    input_filter: Text | None = None
    """Run before the drivers."""
    output_filter: Text | None = None
    """Run after the drivers. It must write the results file."""
    parameters_file: Text | None = None
    """By default, a temporary name."""
    results_file: Text | None = None
    """By default, a temporary name."""
    parameters_format: Literal["standard", "aprepro", "json"] = "standard"
    """The layout of the parameters file."""
    results_format: Literal["standard", "json"] = "standard"
    """The layout of the results file."""
    labeled: bool = False
    """Require each value in a standard results file to be followed by its descriptor."""
    file_tag: bool = False
    """Append the evaluation's number to both file names."""
    file_save: bool = False
    """Keep both files afterwards."""
    verbatim: bool = False
    """Do not append the file names. {PARAMETERS} and {RESULTS} still stand for them."""
    wait_for_results: bool = False
    """The driver only submits a job, so wait for the results file. `timeout` limits the wait."""
    work_directory: WorkDirectory | None = None
    """Run in this directory instead of the deck's folder."""

    @model_validator(mode="before")
    @classmethod
    def _bare_work_directory(cls, data: Any) -> Any:
        """As in Dakota, the keyword alone asks for one."""
        if isinstance(data, Mapping) and "work_directory" in data:
            given = str(data["work_directory"]).lower()
            if given in ("none", "true", "false"):
                return {**data, "work_directory": None if given == "false" else {}}
        return data

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        components, drivers = len(self.analysis_components), len(self.analysis_drivers)
        if components % drivers:
            text = f"{components} components cannot be shared out evenly among {drivers} drivers"
            raise refusal([(("analysis_components",), text)])
        if self.parameters_file is not None and self.parameters_file == self.results_file:
            raise refusal([(("results_file",), "must differ from parameters_file")])
        return self
