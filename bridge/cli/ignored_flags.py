"""Warnings for flags that were given but had no effect. The exit code stays as it is.

Every command passes through here. A rule names flags, not commands, so it covers each command that has them.
A flag that cannot apply at all is refused by the function that receives it, in Python too.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import click
from click.core import ParameterSource


class Invocation(NamedTuple):
    """A command that has run: the `values` of its options by long flag, those `given`, and its `result`."""

    command: str
    values: Mapping[str, Any]
    given: frozenset[str]
    result: Any

    def lacks(self, *flags: str) -> bool:
        """Whether the command has some of these flags, and none was given."""
        return any(flag in self.values for flag in flags) and self.given.isdisjoint(flags)


Rule = Callable[[Invocation], str | None]
"""Returns the reason why its flags had no effect, or None if they had one."""


def _output_is_complete(run: Invocation) -> str | None:
    complete = run.given & {"--json", "--csv"} or run.values.get("--format") in ("json", "csv")
    return "JSON and CSV are never abridged" if complete and "--html" not in run.given else None


def _no_report(run: Invocation) -> str | None:
    replaced = run.values.get("--output") == "-" and "--format" not in run.values and run.result is None
    return "-o - prints no report" if replaced else None


def _no_finite_sample(run: Invocation) -> str | None:
    if run.command != "check" or run.result is None:
        return None
    if run.result.n and run.given & {"--units", "--pattern"}:  # then the whole study is judged
        return None
    from afim.analysis.checking import analysis_of

    if run.result.finite is not None and (
        analysis_of(run.result).local.identifiable or "--json" in run.given
    ):
        return None
    if any(entry["standard_error"] for entry in run.result.derived.values()):
        return None
    if run.result.model.symbols:
        return "finite-sample figures need a value for every symbol; give them with --set"
    if not run.result.identifiable:
        return "the model is not identifiable"
    if run.result.n:
        return "the figures are asymptotic; give --rows, and in continuous time --spacing or --times"
    return "the study has no length; give --n or --rows"


def _no_standard_errors(run: Invocation) -> str | None:
    return None if getattr(run.result, "density", None) else _no_finite_sample(run)


def _no_sample_size(run: Invocation) -> str | None:
    if run.command != "samplesize" or run.result is None or run.given & {"--units", "--pattern"}:
        return None
    applies = run.result.identifiable or run.result.derived or run.result.finite
    return None if applies else "the model is not identifiable"


def _no_test(run: Invocation) -> str | None:
    if run.command != "samplesize":
        return _no_standard_errors(run)
    has_test = run.given & {"--width", "--n", "--rows", "--simulate", "--plot", "--json"}
    if has_test or ("--power" in run.given and "--t-ratio" not in run.given):
        return None
    return "the goal is a t-ratio; it applies to --power or --width"


def _no_detectable_effects(run: Invocation) -> str | None:
    from afim.model.model import sample_of

    if run.command != "check" or run.result is None:
        return None
    if reason := _no_finite_sample(run):
        return reason
    shown = run.given & {"--json", "--html", "--derived"} or sample_of(run.result.model).regressors
    return None if shown else "the report gives minimum detectable effects only for regressors; see --json"


def _kind_is_settled(run: Invocation) -> str | None:
    from afim.model.kinds import ALIASES

    if "--model" in run.given:
        return "the model file sets the kind"
    kind = str(run.values["--kind"]).lower()
    needs_file = ALIASES.get(kind, kind) not in ("varmax", "marma", "carma")
    return (
        "that kind is fitted from a model file, with --model; an ARIMA model was fitted"
        if needs_file
        else None
    )


def _unless_given(*flags: str, reason: str) -> Rule:
    return lambda run: reason if run.lacks(*flags) else None


def _summary_not_printed(run: Invocation) -> str | None:
    to_stdout = run.command == "sweep" and run.result is None
    return "the records take standard output; give -o FILE" if to_stdout else None


def _nothing_to_compare(run: Invocation) -> str | None:
    is_plain_check = run.command == "sweep" and run.lacks("--backends", "--methods", "--against")
    return "nothing is compared; give --backends or --methods" if is_plain_check else None


_STUDY = (
    "--missing --difference --seasonal-difference --step --pulse --ramp --trend --mean "
    "--measurement-error --times --spacing --units --pattern"
)
RULES: Sequence[tuple[str, Rule]] = (
    ("--full", _output_is_complete),
    ("--full --level --profile --lags", _no_report),
    (f"{_STUDY} --density --only --vary --t-ratio --power --width", _no_sample_size),
    (
        "--full",
        lambda run: (
            "LaTeX is never abridged"
            if run.command == "matrix" and run.values["--format"] == "latex"
            else None
        ),
    ),
    (_STUDY, _no_finite_sample),
    ("--density", _no_standard_errors),
    ("--level", _no_test),
    ("--power", _no_detectable_effects),
    ("--kind", _kind_is_settled),
    ("--storage", _unless_given("--save", "--compare", reason="no run is saved or compared")),
    ("--json", _summary_not_printed),
    ("--keep --reproducer", _nothing_to_compare),
)


def _long_flag(option: click.Parameter) -> str:
    return max(option.opts, key=len)


def repeated_flags(command: click.Command, parent: click.Context, arguments: Sequence[str]) -> Iterator[str]:
    """Yield a warning for each flag, or NAME of a `--set`, whose earlier value a later one replaces."""
    context = click.Context(command, parent, resilient_parsing=True)
    values, _, order = command.make_parser(context).parse_args(list(arguments))
    for option, count in Counter(order).items():
        is_switch = isinstance(option, click.Option) and option.is_flag and not option.secondary_opts
        if count > 1 and not (option.multiple or is_switch):
            flag = " or ".join([_long_flag(option), *option.secondary_opts])
            yield f"{flag} is given {count} times, and all but the last are ignored."
        if _long_flag(option) == "--set":
            names = Counter(pair.partition("=")[0].strip() for pair in values.get(str(option.name), ()))
            for name in (name for name, times in names.items() if times > 1):
                yield f"--set {name} is given {names[name]} times, and all but the last are ignored."


def ineffective_flags(context: click.Context, result: object) -> Iterator[str]:
    """Yield a warning for each reason why flags had no effect on a command that printed `result`."""
    names = {_long_flag(o): str(o.name) for o in context.command.params if isinstance(o, click.Option)}
    given = {
        f for f, name in names.items() if context.get_parameter_source(name) is ParameterSource.COMMANDLINE
    }
    values = {flag: context.params.get(name) for flag, name in names.items()}
    run = Invocation(str(context.info_name), values, frozenset(given), result)
    by_reason: dict[str, list[str]] = {}
    for flags, rule in RULES:
        if (concerned := [flag for flag in flags.split() if flag in given]) and (reason := rule(run)):
            given -= set(concerned)
            by_reason.setdefault(reason, []).extend(concerned)
    for reason, ignored in by_reason.items():
        typed = ", ".join(f"--no-{flag[2:]}" if values[flag] is False else flag for flag in ignored)
        yield f"{typed} {'are' if len(ignored) > 1 else 'is'} ignored, since {reason}."
