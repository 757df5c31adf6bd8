"""What makes the manual's pictures, its API reference and its site."""

from pathlib import Path

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
