"""A replaced file that afim did not write is kept."""

import pytest

import afim

SIMULATE = "simulate --ar 0.5 --n 9 -o"


@pytest.mark.parametrize(
    ("command", "name", "text"),
    [
        (SIMULATE, "sales.csv", "x\n1.5\n2.5\n"),
        ("script --ar 0.5 --backend sympy -o", "mine.py", "print('mine')\n"),
        ("check --ar 0.5 --html", "page.html", "<html>mine</html>\n"),
    ],
)
def test_each_version_that_a_person_wrote_is_kept(cli, tmp_path, command, name, text):
    path = tmp_path / name
    for backup, content in (f"{name}.bak", text), (f"{name}.bak2", text + "\n"):
        path.write_text(content)
        outcome = cli(*command.split(), path)
        assert outcome.code == 0 and f"kept as {backup}." in " ".join(outcome.err.split())
        assert (tmp_path / backup).read_text() == content != path.read_text()
    assert (tmp_path / f"{name}.bak").read_text() == text


def test_afim_replaces_its_own_file_without_a_backup(cli, tmp_path):
    outcomes = [cli(*SIMULATE.split(), tmp_path / "y.csv", "--seed", seed) for seed in (1, 2, 3)]
    assert [path.name for path in tmp_path.iterdir()] == ["y.csv"] and "kept" not in outcomes[-1].err


def test_a_saved_model_that_was_edited_is_kept(tmp_path):
    afim.arma(0.5).save(path := tmp_path / "model.toml")
    path.write_text(edited := path.read_text() + "# from the pilot study\n")
    with pytest.warns(afim.AfimWarning, match="kept as model.toml.bak"):
        afim.arma(0.6).save(path)
    assert (tmp_path / "model.toml.bak").read_text() == edited


@pytest.mark.thorough
def test_an_earlier_benchmark_run_is_kept(cli, tmp_path):
    path, command = tmp_path / "times.json", ["bench", "--backends", "native", "--methods", "linear", "-o"]
    cli(*command, path)
    first = path.read_text()
    assert "held earlier results" in " ".join(cli(*command, path).err.split())
    assert (tmp_path / "times.json.bak").read_text() == first
