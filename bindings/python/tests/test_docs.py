"""The Python in the manual runs."""

import doctest
import re
from pathlib import Path

import pytest
import tempora

ROOT = Path(__file__).parents[3]


@pytest.mark.filterwarnings("ignore:.*an impulse put that right")
@pytest.mark.parametrize("page", ["README.md", "docs/guide/python.md"])
def test_a_page_runs(page, capsys):
    names = {"__name__": "page"}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        exec(block, names)
    assert names["result"].compiled
    assert capsys.readouterr().out


def test_the_docstring_holds():
    assert doctest.testmod(tempora).failed == 0
