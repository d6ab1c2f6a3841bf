"""Lists of models as people write them by hand."""

import json
from contextlib import ExitStack

import pytest

import afim
from afim.validation.sweeps.sources import model_cases

FIRST, SECOND = '{"ar": [0.12345678901234567890123]}', '{"ma": [0.25]}'


@pytest.mark.parametrize(
    "text",
    [
        f"# pilot\n{FIRST}\n// main\n{SECOND}\n",
        f"```json\n{FIRST}\n{SECOND}\n```\n",
        f"[\n{FIRST},\n{SECOND}\n]\n",
    ],
)
def test_comments_fences_and_arrays(tmp_path, text):
    (path := tmp_path / "models.jsonl").write_text(text)
    with ExitStack() as stack:
        cases = list(model_cases(path, stack, None).cases(0))
    models = [afim.Model(json.loads(case["text"], parse_float=str)).to_dict() for case in cases]
    assert models == [
        afim.Model({"ar": ["0.12345678901234567890123"]}).to_dict(),
        afim.Model({"ma": [0.25]}).to_dict(),
    ]
