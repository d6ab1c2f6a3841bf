"""Options that several commands share, and the reading of a model from a file or from flags."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import click

import afim
from afim.algebra.listings import MISSING
from afim.algebra.scalars import to_rational
from afim.cli.output import working
from afim.cli.paths import READ, WRITE_FOLDER, WRITE_PAGE, WRITE_PICTURE
from afim.display.figures import check_figure_path
from afim.errors import InputError, quoted

if TYPE_CHECKING:
    from afim.codegen.quantities.base import Quantity

Command = Callable[..., int | None]

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
full_option = click.option("--full", is_flag=True, help="Print long tables and fractions in full.")
method_option = click.option(
    "--method", default="linear", show_default=True, metavar="NAME", help="See `afim backends`."
)
reproducer_option = click.option(
    "--reproducer",
    metavar="DIR",
    type=WRITE_FOLDER,
    help="For each wrong run, write a small script that shows it.",
)
tolerance_option = click.option(
    "--tolerance", metavar="E", help="The relative error that --against allows.  [default: 1e-8]"
)
style_option = click.option(
    "--style",
    type=click.Choice(["full", "short"]),
    default="full",
    show_default=True,
    help="A short script is one function and one call, in at most 45 lines.",
)


def split_commas(text: str | None) -> list[str] | None:
    """Split a comma-separated option into its items."""
    return None if text is None else [item.strip() for item in text.split(",")]


def named_values(
    context: click.Context, option: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str] | None:
    """The callback of a repeatable `NAME=…` option, in which no name may be given twice."""
    values: dict[str, str] = {}
    for pair in pairs:
        name, _, value = (part.strip() for part in pair.partition("="))
        if not value:
            raise InputError(f"{option.opts[0]}: expected {option.make_metavar(context)}, not {quoted(pair)}")
        if name in values:
            raise InputError(f"{option.opts[0]}: {quoted(name)} is given twice")
        values[name] = value
    return values or None


derived_option = click.option(
    "--derived",
    multiple=True,
    metavar="NAME=FORMULA",
    callback=named_values,
    help="A function of the parameters, such as 'gain=1/(1-ar.L1)'; may be repeated.",
)


def html_option(command: Command) -> Command:
    @click.option("--html", metavar="FILE", type=WRITE_PAGE, help="Also write one self-contained page.")
    @functools.wraps(command)
    def with_page(**options: Any) -> int | None:
        prints_report = options.get("path") in (None, "-") and (options["as_json"] or options.get("form"))
        if options["html"] == "-" and prints_report:
            raise InputError("standard output cannot hold both the page and the report: give --html a file")
        return command(**options)

    return with_page


def _parse_timeout(_context: click.Context, _option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    if not 0 < to_rational(text, "--timeout") <= 10**7:
        raise InputError(f"--timeout: expected a positive number of seconds, not {quoted(text)}")
    return float(to_rational(text, "--timeout"))


def timeout_option(default: str, what: str = "each run") -> Callable[[Command], Command]:
    """Return a `--timeout` option. `default` is only help text: without the option, the value is None."""
    text = f"Deadline for {what}, in seconds.  [default: {default}]"
    return click.option("--timeout", metavar="S", callback=_parse_timeout, help=text)


def quantity_option(quantities: Mapping[str, Quantity]) -> Callable[[Command], Command]:
    """Return a `--quantity` option whose default is the first of the `quantities`."""
    first, *others = quantities.values()
    descriptions = [f"{first.description} (default)", *(quantity.description for quantity in others)]
    return click.option(
        "--quantity",
        type=click.Choice(list(quantities)),
        default=first.name,
        help=f"Compute {', '.join(descriptions[:-1])}, or {descriptions[-1]}.",
    )


def _check_plot(_context: click.Context, _option: click.Parameter, path: str | None) -> str | None:
    if path is not None:
        check_figure_path(path)
    return path


def only_option(text: str) -> Callable[[Command], Command]:
    def split(_: click.Context, __: click.Parameter, names: str | None) -> list[str] | None:
        from afim.model.readers import split_names

        return None if names is None else split_names(names)

    return click.option("--only", metavar="LIST", callback=split, help=text)


def plot_option(text: str) -> Callable[[Command], Command]:
    """Return a `--plot` option, whose file name is checked before any work is done."""
    return click.option("--plot", metavar="FILE", type=WRITE_PICTURE, callback=_check_plot, help=text)


MODEL_FLAGS = {
    "ar": ("LIST", "AR coefficients from lag 1, in place of a model file."),
    "ma": ("LIST", "MA coefficients from lag 1."),
    "sar": ("LIST", "Seasonal AR coefficients, at multiples of the period."),
    "sma": ("LIST", "Seasonal MA coefficients."),
    "period": ("S", "The seasonal period."),
    "convention": (
        "NAME",
        "statsmodels (default), box-jenkins, polynomial, or a program such as sas, stata or eztao.",
    ),
    "covariance": ("VALUE", "The noise variance, or a matrix."),
}


def model_flags(command: Command) -> Command:
    """Add the flags that define a model without a file. The command receives them as the dict `flags`."""

    @functools.wraps(command)
    def with_flags(**options: Any) -> int | None:
        flags = {name: text for name in MODEL_FLAGS if (text := options.pop(name)) is not None}
        return command(flags=flags, **options)

    flagged: Command = with_flags
    for name, (metavar, text) in reversed(MODEL_FLAGS.items()):
        flagged = click.option(f"--{name}", metavar=metavar, help=text)(flagged)
    return flagged


def _parse_coefficients(text: str) -> Any:
    """Parse a comma-separated list, or nested lists in model-file syntax.

    Other notations, such as R's `c(…)` or rows separated by `;`, are returned as text for `Model` to parse.
    """
    from afim.model.syntax import read_keys

    if re.match(r"\s*\[(\s*\[|[^;]*[,\"'{]|\s*\])", text) and ";" not in text:
        return read_keys(f"value = {text}")["value"]
    is_program_output = ";" in text or re.match(r"\s*(\{|(c|(np\.)?array)\(|\([^()]*\)\s*$)", text)
    return split_commas(text) if "," in text and not is_program_output else text or None


def _model_keys(flags: dict[str, str]) -> dict[str, Any]:
    from afim.model.kinds.carma_conventions import is_carma_convention

    keys = {
        name: text if name in ("convention", "period") else _parse_coefficients(text)
        for name, text in flags.items()
    }
    season = {key: keys.pop(f"s{key}") for key in ("ar", "ma") if f"s{key}" in keys}
    if season and "period" not in keys:
        raise InputError("--sar and --sma need --period, the length of a season")
    if "period" in keys and not season:
        raise InputError("--period goes with --sar or --sma")
    if season:
        keys["seasonal"] = season | {"period": keys.pop("period")}
    return keys | {"kind": "carma"} if is_carma_convention(keys.get("convention")) else keys


def read_model(path: str | None, flags: dict[str, str], values: tuple[str, ...]) -> afim.Model | None:
    if path is not None and flags:
        raise InputError(f"give a model file or {', '.join(f'--{name}' for name in flags)}, not both")
    if path is not None:
        model = afim.load(path)
    elif flags or values:
        model = afim.Model(_model_keys(flags))
    else:
        return None
    pairs = {}
    for pair in values:
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--set: expected NAME=VALUE, not {quoted(pair)}")
        if MISSING.fullmatch(value.strip()):
            raise InputError(f"--set: {quoted(pair)} looks like a missing value")
        pairs[name.strip()] = value
    return model.substitute(pairs) if pairs else model


def takes_model(command: Command, *, required: bool = True) -> Command:
    """Add the MODEL argument, the model flags and `--set`. The command receives the loaded `model`.

    A command with `--seasonal-difference` also receives `period`.
    """

    @click.argument("model", required=False, metavar="[MODEL]", type=READ)
    @model_flags
    @click.option("--set", "values", multiple=True, metavar="NAME=VALUE", help="Give a symbol a value.")
    @functools.wraps(command)
    def with_model(
        model: str | None, flags: dict[str, str], values: tuple[str, ...], **options: Any
    ) -> int | None:
        # With --sar or --sma the period is the model's, which the differences take by default.
        if "seasonal_difference" in options and not flags.keys() & {"sar", "sma"}:
            options["period"] = flags.pop("period", None)
        # "still working" would be wrong while waiting for typed input
        with nullcontext() if model == "-" else working("reading the model"):
            loaded = read_model(model, flags, values)
        if loaded is None and required:
            raise InputError("no model: give a model file, - for standard input, or --ar and --ma")
        if loaded and options.get("period") and options["seasonal_difference"] is None:
            from afim.model.model import sample_of

            if not sample_of(loaded).seasonal_difference:
                raise InputError("--period goes with --sar, --sma or --seasonal-difference")
        return command(model=loaded, **options)

    return with_model
