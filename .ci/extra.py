"""Prints the requirements of one extra of the installed trendtools, for pip."""

import re
import sys
from importlib.metadata import requires


def requirements(extra):
    for line in requires("trendtools"):
        requirement, _, marker = line.partition(";")
        if f'"{extra}"' in marker:
            own = re.fullmatch(r"trendtools\[(.*)\]", requirement.strip())
            if own:
                for name in own[1].split(","):
                    yield from requirements(name)
            else:
                yield requirement


print("\n".join(requirements(sys.argv[1])))
