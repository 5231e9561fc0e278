#!/usr/bin/env bash
# Find the interpreter that GNU Radio was built for, which is often not the first python3.
#
# Prints two lines: the interpreter, and the folder that holds its `gnuradio` package. If none
# imports GNU Radio 3.10 or later, prints nothing and fails. URA_PYTHON names the only one to try.
set -u

probe='
import os, sys
import gnuradio
from gnuradio import gr
assert sys.version_info >= (3, 10) and (int(gr.major_version()), int(gr.api_version())) >= (3, 10)
print(sys.executable)
print(os.path.dirname(os.path.dirname(gnuradio.__file__)))'

candidates() {
    if [[ -n ${URA_PYTHON:-} ]]; then
        echo "$URA_PYTHON"
        return
    fi
    [[ -z ${CONDA_PREFIX:-} ]] || echo "$CONDA_PREFIX/bin/python"
    type -aP gnuradio-companion | while read -r script; do
        sed -n '1s/^#! *\([^ ]*python[^ ]*\).*/\1/p' "$script"
    done
    type -aP python3 python | grep -v /gr-ura-venv/
}

try() {
    local found
    found=$("$1" -c "$probe" 2>/dev/null </dev/null) || return
    tail -n 2 <<<"$found"
    exit 0
}

# A source build under a prefix of its own is on no interpreter's path, so look there too.
tool=$(readlink -f "$(command -v gnuradio-config-info)")
prefix=${tool%/bin/*}
while read -r python; do
    if [[ -n $prefix && $prefix != /usr ]]; then
        for folder in "$prefix"/lib*/python3*/{site,dist}-packages; do
            [[ ! -d $folder/gnuradio/gr ]] || PYTHONPATH=$folder try "$python"
        done
    fi
    try "$python"
done < <(candidates | awk '!seen[$0]++')
exit 1
