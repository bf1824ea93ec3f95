# Builds Docker images from Debian's packages, so that the tests need to pull no image.
# The scripts that use it source it after setup.sh, and set $scratch to an empty folder.

# need_mmdebstrap ALTERNATIVE: stop unless mmdebstrap is installed.
need_mmdebstrap() {
    command -v mmdebstrap >/dev/null || fail "install mmdebstrap${1:+, or $1}"
}

# bootstrap ARGUMENTS: run mmdebstrap. It does not read the host's apt settings, and a host that
# uses a dated mirror needs the one about expired package lists.
bootstrap() {
    check_dates=
    if command -v apt-config >/dev/null; then
        eval "$(apt-config shell check_dates Acquire::Check-Valid-Until)"
    fi
    if [ -n "$check_dates" ]; then
        set -- --aptopt="Acquire::Check-Valid-Until \"$check_dates\"" "$@"
    fi
    mmdebstrap --quiet "$@"
}

# build_stand_in IMAGE SUITE PYTHON_VERSION PACKAGE [REQUIREMENT...]: build an image of a Debian
# suite with the package that brings this Python and its venv. The image's pip needs no network:
# the host fetches wheels for adder-mac's dependencies and for the further requirements, and lists
# them in /opt/wheels/requirements.txt.
# The Debian base is kept under .venv, because fetching it takes the longest.
build_stand_in() {
    stand_in=$1 suite=$2 version=$3 package=$4
    shift 4
    echo "== building $stand_in"
    base=$root/.venv/debian/$suite-$package.tar
    if [ ! -f "$base" ]; then
        bootstrap --variant=minbase --include="$package" "$suite" "$scratch/base.tar"
        mkdir -p "$(dirname "$base")"
        mv "$scratch/base.tar" "$base.partial"
        mv "$base.partial" "$base"
    fi

    added=$scratch/added
    mkdir -p "$added/etc" "$added/opt/wheels"
    printf '[global]\nno-index = true\nfind-links = /opt/wheels\n' >"$added/etc/pip.conf"
    python - "$root/pyproject.toml" "$@" >"$added/opt/wheels/requirements.txt" <<'PYTHON'
import pathlib, sys, tomllib
config = tomllib.loads(pathlib.Path(sys.argv[1]).read_text())
print(*config["build-system"]["requires"], *config["project"]["dependencies"], sep="\n")
print(*sys.argv[2:], sep="\n")
PYTHON
    pip download --quiet --only-binary :all: --python-version "$version" \
        --requirement "$added/opt/wheels/requirements.txt" --dest "$added/opt/wheels"
    cp "$base" "$scratch/image.tar"
    tar --append --file "$scratch/image.tar" --owner 0 --group 0 -C "$added" \
        ./etc/pip.conf ./opt/wheels
    docker import "$scratch/image.tar" "$stand_in"
}
