"""The deck's `interface` block: what the model is, and how its evaluations are run."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from evprop.deck.blocks.base import Block, Count, Forms, Name, Natural, Number, OneOrMore, Positive, refusal
from evprop.deck.blocks.command import Command
from evprop.deck.blocks.drivers import Drivers
from evprop.deck.blocks.readings import Text

KINDS = ("python", "expression", "command", "fork", "system")


def _check_function(value: object) -> str | Callable[..., Any]:
    if callable(value):
        return value
    if isinstance(value, str):
        place, _, name = value.strip().rpartition(":" if ":" in value else ".")
        if place and name != "py" and all(part.isidentifier() for part in name.split(".")):
            return f"{place}:{name}"
    raise ValueError(f"expected a function as model.py:f or package.module:f, found '{value}'")


Function = Annotated[str | Callable[..., Any], PlainValidator(_check_function), WithJsonSchema({"type": "string"})]


class Python(Block):
    """A Python function."""

    function: Function
    """model.py:f for a file, relative to the deck, or package.module:f."""
    vectorized: bool = False
    """The function takes equal-length arrays, one per variable, and returns an array per response."""
    gradient: Function | None = None
    """A function of the same arguments that returns the derivatives, for `gradients: analytic`."""
    style: Literal["keywords", "dakota"] = "keywords"
    """keywords: one keyword argument per variable. dakota: one dictionary in and one out, as Dakota calls it."""
    numpy: bool = False
    """With style dakota: pass arrays instead of lists."""
    analysis_components: OneOrMore[str] = Field(default_factory=list)
    """With style dakota: strings passed on to the function."""

    @model_validator(mode="after")
    def _check_style(self) -> Self:
        other, keys = ("keywords", ("vectorized", "gradient"))
        if self.style == "keywords":
            other, keys = ("dakota", ("numpy", "analysis_components"))
        if problems := [((key,), f"'{key}' applies only to style: {other}") for key in keys if getattr(self, key)]:
            raise refusal(problems)
        return self


class Capture(Block):
    """Try a failed evaluation again, or put given numbers in its place."""

    retry: Natural | None = None
    """Up to this many more attempts, then stop the run."""
    recover: OneOrMore[Number] | None = None
    """One number per response, used as if the model had returned it."""

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if (self.retry is None) == (self.recover is None):
            raise ValueError("give either retry or recover")
        return self


class Batching(Block):
    """One call of the driver for many points."""

    size: Count | None = None
    """The most points in a call. By default, all that are waiting."""


class JobQueue(Block):
    """Batch jobs that each start Dask workers. The keys are those of dask-jobqueue, apart from jobs and host."""

    jobs: Count = 1
    """How many jobs to submit."""
    cores: Count = 1
    """Cores for each job."""
    processes: Count | None = None
    """Evaluations that each job runs at once. By default, one per core."""
    memory: Text
    """Memory for each job, such as 8GB."""
    walltime: Text | None = None
    """Time limit for each job, such as 04:00:00. By default, that of the queue."""
    queue: Text | None = None
    """The queue or partition."""
    account: Text | None = None
    """The account to charge."""
    job_extra_directives: OneOrMore[Text] = Field(default_factory=list)
    """More options for the job script's header, such as --constraint=avx512."""
    job_script_prologue: OneOrMore[Text] = Field(default_factory=list)
    """Shell lines run before the workers start, such as module load ngspice."""
    host: Text | None = None
    """The name or address by which the nodes reach this machine. By default, its host name."""


class TabularData(Block):
    """Every evaluation of the run, in Dakota's tabular format. Its `freeform` is all three switches off."""

    tabular_data_file: Text = "dakota_tabular.dat"
    """Where to write it."""
    header: bool = True
    """Begin with a line of names."""
    eval_id: bool = True
    """Begin each row with the evaluation's number."""
    interface_id: bool = True
    """Follow that with the interface's id."""


def _form(short: Any, block: type[Block]) -> Forms:
    return Forms(lambda value: block if isinstance(value, Mapping | block) else short)


class Interface(Block):
    """The model: exactly one of python, expression, command, fork and system."""

    python: Annotated[Python | Function, _form(Function, Python)] | None = None
    """A Python function: model.py:f, or keys that say more."""
    expression: Annotated[dict[Name, Annotated[str, Field(coerce_numbers_to_str=True)]], Field(min_length=1)] | None = (
        None
    )
    """A formula for each response."""
    command: Command | None = None
    """Any program, with the values on its command line or in templates."""
    fork: Drivers | None = None
    """Dakota drivers, started without a shell."""
    system: Drivers | None = None
    """Dakota drivers, started by the shell."""
    evaluation_concurrency: Count = 1
    """How many evaluations run at once. The option -j overrides it."""
    timeout: Positive | None = None
    """Seconds after which an evaluation is ended and counts as failed."""
    failure_capture: Annotated[
        Literal["abort", "ignorance"] | Capture, _form(Literal["abort", "ignorance"], Capture)
    ] = "abort"
    """What a failed evaluation does. ignorance gives the cells that contain it an unbounded range."""
    batch: Annotated[bool | Batching, _form(bool, Batching)] = False
    """Give a Dakota driver or Dakota-style function many points in one call."""
    store: bool | None = None
    """Record each evaluation for --resume. By default, for programs, and for functions that prove slow."""
    depends_on: OneOrMore[Text] = Field(default_factory=list)
    """More files or folders that the model reads. A change in one of them refuses --resume."""
    independent_of: OneOrMore[Text] = Field(default_factory=list)
    """Files or folders that the model names or opens, but whose change cannot affect its responses."""
    variable_order: list[Name] = []
    """The order in which a Dakota driver gets the variables, if not that of their kinds."""
    id_interface: Text = "NO_ID"
    """The name in the interface column of tabular files."""
    slurm: JobQueue | None = None
    """Run the evaluations in Slurm jobs."""
    pbs: JobQueue | None = None
    """Run the evaluations in PBS jobs."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        given = [kind for kind in KINDS if getattr(self, kind) is not None]
        if not given:
            raise ValueError(f"name the model with one of {', '.join(KINDS)}")
        if len(given) > 1:
            raise refusal([((given[1],), f"a deck has one model; keep either '{given[0]}' or '{given[1]}'")])
        if self.slurm and self.pbs:
            raise refusal([(("pbs",), "keep either 'slurm' or 'pbs'")])
        if self.batch and not (self.drivers or (self.function and self.function.style == "dakota")):
            raise refusal([(("batch",), "'batch' applies only to fork, system and Python functions of style dakota")])
        return self

    @property
    def kind(self) -> str:
        return next(kind for kind in KINDS if getattr(self, kind) is not None)

    @property
    def function(self) -> Python | None:
        """`python`, with its short form spelt out."""
        return self.python if self.python is None or isinstance(self.python, Python) else Python(function=self.python)

    @property
    def drivers(self) -> Drivers | None:
        return self.fork or self.system

    @property
    def external(self) -> bool:
        return self.command is not None or self.drivers is not None

    @property
    def recorded(self) -> bool:
        return self.external if self.store is None else self.store

    def response_names(self) -> list[str] | None:
        named = self.expression or (self.command and self.command.responses)
        return list(named) if named else None
