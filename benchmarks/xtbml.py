"""Read every table that pymort ships: each agrees with pymort, or is refused with its cause.

Usage: python benchmarks/xtbml.py [EVERY]    (only every so many files)
"""

from __future__ import annotations

import sys
from collections import Counter

from tests.data.table_service import FILES, outcome

if __name__ == "__main__":
    every = int(sys.argv[1]) if len(sys.argv) > 1 else 1
    outcomes = {path.stem: outcome(path) for path in FILES[::every]}
    for result, count in Counter(outcomes.values()).most_common():
        examples = [name for name, own in outcomes.items() if own == result][:8]
        print(f"{count:5}  {result}: {' '.join(examples)}")
