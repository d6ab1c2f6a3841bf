"""`afim spectrum`: report the spectral density and quantities derived from it."""

from __future__ import annotations

import click

import afim
from afim.algebra.scalars import to_count
from afim.cli.options import full_option, json_option, plot_option, split_commas, takes_model
from afim.cli.output import print_result, working
from afim.cli.paths import READ
from afim.errors import InputError, quoted
from afim.limits import LAG


def _parse_lags(text: str | None) -> list[str | int]:
    """Parse a comma-separated list of lags, in which `0..12` means the integers from 0 to 12."""
    lags: list[str | int] = []
    for item in split_commas(text) or []:
        first, dots, last = item.partition("..")
        if not dots:
            lags.append(item)
            continue
        start, end = (to_count(bound, "--lags", 0, LAG) for bound in (first, last))
        if start > end:
            raise InputError(f"--lags: the range {quoted(item)} runs backwards")
        lags += range(start, end + 1)
    return lags


@click.command()
@takes_model
@click.option(
    "--against", metavar="MODEL", type=READ, help="Give the Kullback–Leibler divergence to this model."
)
@click.option("--frequencies", metavar="LIST", help="Give the density at these angular frequencies.")
@click.option("--lags", metavar="LIST", help="Give the autocovariances at these lags; 0..12 is a range.")
@click.option(
    "--band",
    "bands",
    multiple=True,
    metavar="LOW,HIGH",
    help="Give the variance at LOW ≤ |ω| ≤ HIGH; may be repeated.",
)
@click.option(
    "--weight",
    metavar="FUNCTION",
    help="Also weight the roughness by a rational function of w, or of cos(w) in discrete time.",
)
@click.option("--partial-fractions", is_flag=True, help="Give the partial fractions of the density.")
@click.option("--digits", metavar="N", help="Guaranteed digits of inexact values.  [default: 10]")
@plot_option("Draw the spectra and the roots to a .png, .svg or .pdf.")
@json_option
@full_option
def command(
    model: afim.Model,
    against: str | None,
    frequencies: str | None,
    lags: str | None,
    bands: tuple[str, ...],
    weight: str | None,
    partial_fractions: bool,
    digits: str | None,
    plot: str | None,
    as_json: bool,
    full: bool,
) -> None:
    """Measure a spectral density: variance, roughness, divergence.

    For any model of one series; with unit roots, of its differences. The variance and the
    roughness are exact. Frequencies are in radians per unit of time, and may hold pi; a band
    may end at inf.

    \b
    Examples:
      afim spectrum examples/carma43.toml --against examples/carma21.toml
      afim spectrum examples/airline.toml --lags 0..13 --band 0,pi/6
      afim spectrum --ar 1.5,-0.7 --partial-fractions --plot spectrum.png
    """
    other = None if against is None else afim.load(against)
    with working("measuring the spectrum"):
        result = afim.spectrum(
            model,
            against=other,
            frequencies=split_commas(frequencies),
            lags=_parse_lags(lags),
            bands=[split_commas(band) for band in bands],
            weight=weight,
            partial_fractions=partial_fractions,
            digits=None if digits is None else to_count(digits, "--digits"),
        )
        if plot is not None:
            result.plot(plot)
        print_result(result, as_json=as_json, full=full)
