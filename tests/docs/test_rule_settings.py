"""The settings that the pages of docs/rules show can be pasted into a configuration."""

import re
from pathlib import Path

from pearlgate.settings.load import load_configuration
from support.config import write_config

RULES = Path(__file__).parents[2] / "docs/rules"


def test_each_toml_block_loads(tmp_path):
    pages = "".join(page.read_text() for page in sorted(RULES.glob("*.md")))
    blocks = re.findall(r"^```toml\n(.*?)^```$", pages, re.MULTILINE | re.DOTALL)
    assert blocks
    for block in blocks:
        path = write_config(tmp_path)
        path.write_text(path.read_text() + block)
        settings = load_configuration(path).settings
        assert len(settings.risk) + len(settings.risk_groups) == 1, block
