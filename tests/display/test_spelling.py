import io
import sys

import known
import pytest

import afim
from afim.display.transliteration import transliterate


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_results_print_in_a_narrow_code_page(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    for model in (known.model("airline"), known.model("common-factor"), afim.carma([3, 2]), afim.arma("φ")):
        print(model, afim.check(model), [afim.information(model)])
    text = sys.stdout.buffer.getvalue().decode(encoding)
    assert "(1 - 0.8L + 0.15L" in text
    assert "\\u" not in text
    assert "−" in afim.check(known.model("common-factor")).to_text()


def test_spelling():
    assert transliterate("(1 − λL²)(1 − L¹⁴) Σ é 日", "cp1252") == "(1 - lambdaL²)(1 - L^14) Sigma é \\u65e5"
    assert transliterate("L² φ₁ é", "ascii") == "L^2 phi1 e"
