"""The `evprop` command: finds the subcommand, and turns what goes wrong into a message and an exit code."""

import gc
import signal
from importlib import import_module
from typing import Any

import click

from evprop.cli import standard_streams

NOT_MET, BAD_INPUT, MODEL_FAILED, INTERRUPTED = 1, 2, 3, 130

# The help is kept here so that listing the commands imports none of them.
COMMANDS = {
    "run": ("run", "Run a deck and print belief and plausibility tables."),
    "check": ("check", "Validate a deck and say what a run will cost."),
    "init": ("init", "Write a commented deck to start from."),
    "import": ("importing", "Turn a Dakota input file into a YAML deck."),
    "combine": ("combine", "Combine sources of evidence, with no model."),
    "compare": ("compare", "Show what moved between two JSON results."),
    "report": ("report", "Make tables, plots or a page from a JSON result."),
    "sensitivity": ("sensitivity", "Rank the inputs by what knowing each would gain."),
    "export": ("export", "Write a deck's stored evaluations as a table."),
    "schema": ("schema", "Print a JSON Schema, for completion in an editor."),
}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = COMMANDS[cmd_name][0]
        gc.disable()  # imports make many objects and no garbage; collecting would add a tenth to the start-up
        try:
            command: click.Command = getattr(import_module(f"evprop.cli.{module}"), module)
        finally:
            gc.freeze()
            gc.enable()
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, text) for name, (_, text) in COMMANDS.items()])

    def main(self, *args: Any, **options: Any) -> Any:
        output = standard_streams.protect()
        try:
            return super().main(*args, **options)
        except SystemExit as ending:
            if not (output and (trouble := output.trouble())):
                raise
            click.echo(f"error: cannot write to standard output: {trouble}", err=True)
            raise SystemExit(ending.code or BAD_INPUT) from None

    def invoke(self, ctx: click.Context) -> Any:
        for name in ("SIGTERM", "SIGHUP"):
            # One that is ignored, as under nohup, stays so.
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
                signal.signal(getattr(signal, name), signal.default_int_handler)
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except KeyboardInterrupt as interruption:
            click.echo(" ".join(["Interrupted.", *getattr(interruption, "__notes__", ())]), err=True)
            ctx.exit(INTERRUPTED)
        except Exception as error:
            ctx.exit(_explain(error))


def _explain(error: Exception) -> int:
    """Never 1, which CI must be able to read as a verdict."""
    import traceback

    from evprop.cli.console import say_error
    from evprop.deck.errors import DeckError
    from evprop.models.errors import ModelError, SetupError
    from evprop.report.files import OutputError
    from evprop.result.reading import ResultError

    if isinstance(error, ModelError | DeckError | SetupError | OutputError | ResultError):
        say_error(str(error))
    elif isinstance(error, MemoryError):
        say_error("out of memory; use fewer intervals or slices, or sample the cells with 'cell_samples'")
    else:
        traceback.print_exception(error)
        say_error("this is a fault in evprop; please report it with the lines above")
    return MODEL_FAILED if isinstance(error, ModelError) else BAD_INPUT


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="evprop", message="evprop %(version)s")
def main() -> None:
    """Propagate Dempster-Shafer evidence through a model to belief and plausibility.

    \b
    Start with:  evprop init && evprop run deck.yaml
    Exit codes:  0 done; 1 a requirement or baseline was not met; 2 bad deck, file or usage;
                 3 the model failed; 130 interrupted.
    """
