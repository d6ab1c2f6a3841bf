"""The `afim` command: run a subcommand, and convert its result or exception to an exit code."""

from __future__ import annotations

import gc
import os
import signal
import sys
import warnings
from importlib import import_module
from typing import NoReturn

import click

import afim
from afim.cli import streams
from afim.cli.ignored_flags import ineffective_flags, repeated_flags
from afim.cli.output import PRINTED_RESULT, print_error, warn
from afim.errors import AfimError, AfimWarning, unknown_name_message

COMMANDS = (
    "check",
    "matrix",
    "compare",
    "script",
    "backends",
    "bench",
    "sweep",
    "samplesize",
    "fit",
    "forecast",
    "simulate",
    "spectrum",
    "responses",
)
"""Each subcommand is `command` in the module of the same name, which is imported only when needed."""

_ARGUMENTS = "afim.arguments"


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            raise click.UsageError(unknown_name_message("command", cmd_name, COMMANDS), ctx)
        command: click.Command = import_module(f"afim.cli.{cmd_name}").command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with streams.writing_output():  # --help and --version
            ctx.meta[_ARGUMENTS] = args[1:] if args[:1] == ["--"] else list(args)
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        """Run the subcommand, and warn of each flag that has no effect."""
        with streams.writing_output():
            if not ctx.meta[_ARGUMENTS]:
                ctx.fail("Missing command.")
            name, command, arguments = self.resolve_command(ctx, ctx.meta[_ARGUMENTS])
            assert command is not None
            with command.make_context(name, list(arguments), parent=ctx) as context:
                for warning in repeated_flags(command, ctx, arguments):
                    warn(warning)
                code = command.invoke(context)
                for warning in ineffective_flags(context, context.meta.get(PRINTED_RESULT)):
                    warn(warning)
            return code


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(afim.__version__, "--version", message="afim %(version)s")
def _afim() -> None:
    """Exact Fisher information of time-series models: can the parameters be identified, how
    precise will they be, and how much data is needed?

    \b
    Examples:
      afim check --ar 0.8,-0.15 --ma -0.5
      afim compare examples/varma11.toml

    Exit codes: 0 yes; 1 no (not identifiable, engines differ); 2 bad input; 3 an engine that was
    needed is missing, failed or timed out.
    """


def run(arguments: list[str]) -> int:
    """Run one command line and return its exit code. A subcommand returns its exit code, or None for 0."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", AfimWarning)
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            code = _afim.main(arguments, prog_name="afim", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        return 2
    except AfimError as error:
        print_error(str(error))
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        print_error("interrupted")
        return 128 + signal.SIGINT
    except Exception as error:
        if os.environ.get("AFIM_DEBUG"):
            raise
        print_error(f"{type(error).__name__}: {error} (set AFIM_DEBUG=1 to see where)")
        return 3
    return code or 0


def main() -> NoReturn:
    gc.set_threshold(50_000)  # imports create many objects and no garbage
    streams.prepare()
    # Raise an exception as Ctrl-C does, so that engines are stopped and finished work is saved.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    code = run(sys.argv[1:])
    gc.freeze()  # skip the garbage collection at exit, which adds a tenth to a short command's time
    sys.exit(code)
