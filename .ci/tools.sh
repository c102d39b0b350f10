# What the stages of .ci/run need from the machine. The caller sets $scratch to a temporary folder,
# and $locked to the environment built from the lock file.

step() {
    printf '\n== %s\n' "$*"
    "$@"
}

# Prints the path of a working Python 3.$1, from PATH, pyenv or uv.
find_python() {
    local candidates=("python3.$1") candidate pyenv_root
    pyenv_root=$(pyenv root 2>/dev/null || echo "${PYENV_ROOT:-${HOME:-}/.pyenv}")
    candidates+=("$pyenv_root/versions/3.$1".*/bin/python)
    candidates+=("$(uv python find --no-project "3.$1" 2>/dev/null || true)")
    for candidate in "${candidates[@]}"; do
        # Run, because a pyenv shim is on PATH even for a version that is not selected.
        if "$candidate" -c "import ensurepip, ssl, sys
assert sys.version_info[:2] == (3, $1) and sys.version_info.releaselevel == 'final'
print(sys.executable)" 2>/dev/null; then
            return
        fi
    done
    return 1
}

newer_python() {
    find_python 14 || find_python 13 || find_python 12
}

# Arguments: a Python, and a name under $scratch, which is outside the checkout.
new_environment() {
    step "$1" -m venv --clear "$scratch/$2"
}

describe() {
    "$1/bin/python" -c 'import django, platform
print(f"Python {platform.python_version()}, Django {django.__version__}")'
}

# A program that is in the Debian package of the same name.
need() {
    if ! command -v "$1" >/dev/null; then
        update_package_lists
        step apt-get install -qq --yes --no-install-recommends "$1"
    fi
}

need_pgbouncer() {
    export PATH="$PATH:/usr/sbin:$scratch/debian/usr/sbin"
    command -v pgbouncer >/dev/null || step unpack pgbouncer
}

need_node() {
    if ! command -v node >/dev/null || ! command -v npm >/dev/null; then
        update_package_lists
        step apt-get install -qq --yes --no-install-recommends nodejs npm
    fi
    step node --version
}

need_debian_postgres() {
    local folder=/usr/lib/postgresql/$1/bin
    if [ ! -x "$folder/postgres" ]; then
        step unpack "postgresql-$1" "postgresql-client-$1"
        folder=$scratch/debian$folder
    fi
    use_postgres "$folder"
}

need_newest_postgres() {
    local folder=$scratch/conda/bin
    if ! command -v micromamba >/dev/null; then
        echo "Without micromamba, the copy from PyPI stands in for conda-forge's PostgreSQL."
        folder=$("$locked/bin/python" -c 'from config.embedded import binaries
print(binaries.bundled_binaries())')
    elif [ ! -x "$folder/postgres" ]; then
        step micromamba create --quiet --yes --prefix "$scratch/conda" -c conda-forge 'postgresql>=18'
    fi
    use_postgres "$folder"
}

# Only the server goes on PATH, where the installations that the tests start will find it.
use_postgres() {
    mkdir -p "$scratch/path"
    ln -sf "$1/postgres" "$scratch/path/postgres"
    export TENANTRY_TEST_POSTGRES_BIN=$1 PATH="$scratch/path:$PATH"
    step "$1/postgres" --version
}

# Unpacked, because installing these packages would start a service. The tests run their own.
unpack() (
    update_package_lists
    cd "$scratch"
    for package in "$@"; do
        apt-get download -qq -o APT::Sandbox::User=root "$package"
        libraries=$(dpkg-deb --field "$package"_*.deb Depends | grep -oE '(^| )lib[^,]+' | paste -sd,)
        apt-get satisfy -qq --yes --no-install-recommends "$libraries"
        dpkg-deb --extract "$package"_*.deb debian
    done
)

update_package_lists() {
    [ -e "$scratch/lists-updated" ] || step apt-get update -qq -o Acquire::Retries=3
    touch "$scratch/lists-updated"
}
