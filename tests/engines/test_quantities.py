import dataclasses

import pytest

import afim
from afim.codegen import quantities, registry
from afim.model.model import form_of


def test_a_new_record_is_enough_for_the_native_result(monkeypatch):
    record = dataclasses.replace(
        quantities.INFORMATION, name="copy", title="Copy per {unit}", letter="C", json_key="matrix"
    )
    monkeypatch.setitem(quantities.MATRIX_QUANTITIES, "copy", record)
    matrix = afim.information(afim.arma(0.5), quantity="copy")
    assert (matrix.quantity, matrix.to_dict()["matrix"]) == ("copy", [["4/3"]])
    assert "Copy per observation" in str(matrix)
    assert "\nC = " in matrix.to_latex()


@pytest.mark.parametrize("backend", registry.backend_names())
def test_every_script_prints_its_records_heading_and_verdict(backend):
    model = afim.Model({"ar": [0.5], "sample": {"rows": 3}})
    for name in registry.get_backend(backend).quantities:
        record, text = quantities.get_quantity(name), afim.script(model, backend, quantity=name)
        heading = record.heading(form_of(model))
        assert heading in text.replace("''", "'") or heading in text  # Octave doubles a quote
        assert ("verdict:" in text) == (record.singular_verdict is not None)


def test_the_solvers_of_the_global_search_are_those_that_declare_a_rank(monkeypatch):
    assert [backend.name for backend in registry.groebner_solvers()] == ["singular", "native"]
    maxima = dataclasses.replace(registry.get_backend("maxima"), solver_rank=50)
    monkeypatch.setattr("afim.backends.maxima.BACKEND", maxima)
    assert [backend.name for backend in registry.groebner_solvers()] == ["singular", "maxima", "native"]
