# Sourced by ops/run, ops/test and .ci/run. `set_up [EXTRA...]` makes .venv in the checkout, installs the project and
# those extras into it unless that is done already, and sets $root and $python. It prints only to standard error.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv
python=$venv/bin/python

fail() {
    echo "$1" >&2
    exit 1
}

make_venv() {
    local candidate
    for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11 python3.14 python}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            "$candidate" -m venv --clear "$venv" >&2 && return
            fail "Could not make $venv. On Debian or Ubuntu, install python3-venv and try again."
        fi
    done
    fail "tsgraph needs Python 3.11 or later. Install it, or name it in PYTHON."
}

# The stamp holds the checkout's path too, as an editable install does not survive a move.
is_installed() {
    local part
    for part in base "$@"; do
        [ -x "$python" ] && [ "$(cat "$venv/installed-$part" 2>/dev/null)" = "$stamp" ] || return 1
    done
}

install() {
    local extras part
    extras=$(IFS=,; echo "$*")
    echo "Setting up tsgraph in $venv. This takes a minute or two, once." >&2
    "$python" -m pip --version >/dev/null 2>&1 || make_venv
    "$python" -m pip install --quiet --disable-pip-version-check --editable "$root${extras:+[$extras]}" >&2 </dev/null ||
        fail "The installation failed; pip's message is above."
    "$python" -m compileall -q "$root/service" "$root/workers" >&2
    "$python" "$root/ops/compile_kernels.py" >&2 </dev/null
    for part in base "$@"; do
        echo "$stamp" >"$venv/installed-$part"
    done
}

set_up() {
    local lock=$root/.venv.lock
    stamp="$root $(cksum <"$root/pyproject.toml")"
    is_installed "$@" && return
    (
        # Two first runs take turns, where the system can lock.
        if command -v flock >/dev/null; then flock 9; fi
        is_installed "$@" || install "$@"
    ) 9>"$lock"
}
