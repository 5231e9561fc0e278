"""uninstall.py MANIFEST: remove what `make install` listed, and the folders that this empties.

An emptied package folder would still import, so compiled files and those folders go too.
"""

import os
import sys
from contextlib import suppress
from pathlib import Path

# Shared with other software, or on a search path that is read only if the folder exists.
KEPT = {"bin", "lib", "lib64", "share", "site-packages", "dist-packages", "blocks", "SoapySDR"}

manifest = Path(sys.argv[1])
if not manifest.is_file():
    sys.exit(f"Nothing was installed from this build folder: there is no {manifest}")

files = [Path(os.environ.get("DESTDIR", "") + line) for line in manifest.read_text().splitlines()]
try:
    for file in files:
        file.unlink(missing_ok=True)
        for compiled in file.parent.glob(f"__pycache__/{file.stem}.*"):
            compiled.unlink()
except PermissionError as error:
    sys.exit(f"Cannot remove {error.filename}; run this as the user who installed, or with sudo")

# Python's folder may have any name. It is the one that holds the command's package.
python_dirs = {file.parents[1] for file in files if file.parent.name == "ura_cli"}
folders = set()
for file in files:
    for folder in file.parents:
        if folder.name in KEPT or folder in python_dirs:
            break
        folders |= {folder, folder / "__pycache__"}
for folder in sorted(folders, reverse=True):
    with suppress(OSError):
        folder.rmdir()
print(f"Removed {len(files)} files")
