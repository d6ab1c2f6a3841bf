"""A flag that has no effect gets a warning, and does not change the exit code."""

import pytest

FIT = "fit examples/series.csv"


@pytest.fixture(autouse=True)
def _beside_the_examples(request, monkeypatch):
    monkeypatch.chdir(request.config.rootpath)


@pytest.mark.parametrize(
    ("command", "flags", "warning"),
    [
        ("check --ar 0.5", "--power 0.9", "--power is ignored, since the study has no length"),
        ("check --ar 0.5", "--difference 1 --no-mean", "--difference, --no-mean are ignored"),
        ("check --ar a --n 50", "--step 5:1", "--step is ignored, since finite-sample figures need a value"),
        ("check --ar 0.5 --ma -0.5 --n 50", "--level 0.9", "since the model is not identifiable"),
        ("check examples/carma21.toml --n 50", "--mean", "since the figures are asymptotic"),
        ("check --ar a --set a=0.5", "--set a=0.5", "--set a is given 2 times"),
        ("check --ar 0.5 --n 50", "--n 50", "--n is given 2 times"),
        ("check --ar 0.5 --json", "--full", "--full is ignored"),
        ("samplesize --ar 0.5 --ma -0.5", "--step 5", "--step is ignored, since the model is not"),
        (f"{FIT} --order 1,0,0 -o -", "--lags 4", "--lags is ignored, since -o - prints no report"),
        ("samplesize --ar 0.5", "--level 0.9", "--level is ignored, since the goal is a t-ratio"),
        (f"{FIT} --model examples/local-level.toml", "--kind carma", "the model file sets the kind"),
        (f"{FIT} --order 1,0,0", "--kind equations", "an ARIMA model was fitted"),
    ],
)
def test_the_warning_names_the_flag_and_nothing_else_changes(cli, command, flags, warning):
    without, with_flags = cli(*command.split()), cli(*command.split(), *flags.split())
    assert (with_flags.code, with_flags.out) == (without.code, without.out)
    assert warning in " ".join(with_flags.err.split()) and "ignored" not in without.err


@pytest.mark.parametrize(
    "command",
    [
        "check --ar 0.5 --rows 50 --step 20:1 --step 30:1 --mean --power 0.9 --level 0.9",
        "check --ar a --ma b --set a=0.5 --set b=0.2 --full --full",
        "samplesize --ar 0.5 --power 0.9 --level 0.9",
    ],
)
def test_a_flag_with_an_effect_gets_no_warning(cli, command):
    outcome = cli(*command.split())
    assert outcome.code == 0 and "ignored" not in outcome.err
