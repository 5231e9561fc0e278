"""python_dir.py PREFIX GNURADIO_DIR: print the folder under PREFIX for Python packages.

Where the interpreter already searches a folder of that prefix, that one is chosen. The layouts of
Debian, Fedora and conda differ, so asking it is safer than building a path.
"""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1]).resolve()
for folder in map(Path, [sys.argv[2], *site.getsitepackages(), site.getusersitepackages()]):
    if len(folder.parts) > 3 and folder.parents[2].resolve() == prefix:
        print(Path(*folder.parts[-3:]))
        break
else:
    print(f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages")
