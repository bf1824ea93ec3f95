# Sourced by the scripts here. `install_with [EXTRAS]` puts the checkout's `mac` on PATH.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

find_python() {
    for candidate in python3 python3.14 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "adder-mac needs Python 3.11 or newer" >&2
    return 2
}

install_with() {
    local extras=${1:-} venv=$root/.venv python
    if [ ! -x "$venv/bin/pip" ]; then
        python=$(find_python)
        "$python" -m venv "$venv" >&2
    fi
    if ! cmp -s "$root/pyproject.toml" "$venv/installed-$extras"; then
        echo "installing into $venv" >&2
        "$venv/bin/pip" install --quiet --editable "$root${extras:+[$extras]}" >&2
        cp "$root/pyproject.toml" "$venv/installed-$extras"
    fi
    PATH=$venv/bin:$PATH
}
