"""Writes each Python snippet of the manual to a file in the given folder, for mypy to check.

A snippet keeps the line numbers that it has in its page.
"""

import re
import sys
from pathlib import Path

root, target = Path(__file__).parent.parent, Path(sys.argv[1])
target.mkdir(parents=True)
for page in [root / "README.md", *root.glob("docs/*.md")]:
    text = page.read_text(encoding="utf-8")
    for number, snippet in enumerate(re.finditer(r"(?ms)^```python\n(.*?)^```", text), 1):
        padding = "\n" * text.count("\n", 0, snippet.start(1))
        file = target / f"{page.stem.replace('-', '_')}_{number}.py"
        file.write_text(padding + snippet[1], encoding="utf-8")
