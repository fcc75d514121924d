"""Small files in the forms that users bring. Their contents are made up."""

from pathlib import Path

INPUTS = Path(__file__).parent / "inputs"
