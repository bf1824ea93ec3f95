# Sourced by the other scripts. Sets $root to the checkout and defines install_with.

root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)

fail() {
    echo "error: $*" >&2
    exit 1
}

find_python() {
    # The last Numba for Intel Macs does not run on Python 3.14.
    versions="3.11 or later" too_new=99
    [ "$(uname -sm)" != "Darwin x86_64" ] || versions="3.11 to 3.13 on an Intel Mac" too_new=14
    check="import sys; sys.exit(not (3, 11) <= sys.version_info < (3, $too_new))"
    for candidate in python3 python3.14 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c "$check" 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    fail "adder-mac needs Python $versions, and there is none on PATH"
}

# install_with [EXTRAS]: install the checkout into .venv, and put that on PATH.
install_with() {
    venv=$root/.venv
    if ! { [ -x "$venv/bin/python" ] && [ -x "$venv/bin/pip" ]; }; then
        python=$(find_python) || exit
        "$python" -m venv --clear "$venv" ||
            fail "cannot make $venv (on Debian and Ubuntu, install python3-venv)"
    fi
    # The path counts too: an editable install does not survive a move.
    wanted=$({ echo "$root" && cat "$root/pyproject.toml"; } | cksum)
    stamp=$venv/installed${1:+-$1}
    # The extra dev includes all the others.
    if ! grep -qsxF "$wanted" "$stamp" "$venv/installed-dev"; then
        echo "installing adder-mac${1:+[$1]} into $venv" >&2
        (cd "$root" && "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
            --editable ".${1:+[$1]}" >&2) || fail "pip could not install adder-mac"
        echo "$wanted" >"$stamp"
    fi
    export PATH="$venv/bin:$PATH"
}
