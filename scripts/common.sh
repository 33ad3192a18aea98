# shellcheck shell=bash
# What the scripts share. Sourcing it moves to the top of the tree.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# shellcheck disable=SC2034  # for the scripts that source this
build_packages=(
    g++ meson ninja-build pkgconf libasound2-dev libcli11-dev libflac-dev libfmt-dev libopus-dev
    libsimdjson-dev libsoxr-dev libspdlog-dev libssl-dev libuv1-dev libwebsockets-dev
    libwebsockets-evlib-uv libsdbus-c++-dev libsystemd-dev libavahi-client-dev libqrencode-dev
    libncurses-dev libsodium-dev libpipewire-0.3-dev libpulse-dev libsndfile1-dev libmysofa-dev
    libnl-genl-3-dev libkissfft-dev
)
# shellcheck disable=SC2034
server_packages=(
    libavformat-dev libavcodec-dev libavutil-dev libswresample-dev libswscale-dev libcurl4-openssl-dev
    libebur128-dev libmicrohttpd-dev libpugixml-dev libsqlite3-dev libtag1-dev libutf8proc-dev
)
venv=build/venv
ha_venv=build/ha-venv
uv_release=0.14.0 # Pinned, since its flags change from one release to another.

die() {
    echo "$(basename "$0"): $*" >&2
    exit 1
}

# Installs those of the named Debian packages that are missing.
install_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian. These packages, or their like, are needed: $*" >&2
        return
    fi
    local package missing=() as_root=()
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    echo "Installing ${missing[*]}"
    "${as_root[@]}" apt-get -qq update
    # Of all that apt says, a line for each package that is fetched or set up shows the progress.
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive LC_ALL=C apt-get -q install -y \
        --no-install-recommends -o DPkg::Lock::Timeout=300 "${missing[@]}" |
        sed -unE '/^(Need to get|Get:|Setting up|Waiting)/p'
}

# Unpacks Debian packages into build/unpacked. Installing them would start their services, or
# displace a desktop's sound server.
unpack_packages() {
    local package
    mkdir -p build/unpacked
    for package; do
        [[ ! -e build/unpacked/$package.done ]] || continue
        (cd build/unpacked && apt-get -qq -o APT::Sandbox::User=root download "$package" &&
            dpkg-deb -x "$package"_*.deb . && rm "$package"_*.deb && touch "$package.done")
    done
}

# Sets up build/ with the given meson options, or applies them to it.
configure() {
    if [[ ! -e build/build.ninja ]]; then
        # Joined sources and no debugging information make the first build three times as quick.
        meson setup build -Dtests=false -Dunity=on -Dunity_size=12 -Ddebug=false "$@"
    elif (($#)); then
        meson configure build "$@"
    fi
}

# A compiler takes up to 700 MB here, which a small board does not have for each core.
compile() {
    local jobs
    jobs=$(awk -v cores="$(nproc)" '/^MemAvailable/ {
        n = int($2 / 700000); print (n < 1 ? 1 : n < cores ? n : cores) }' /proc/meminfo)
    ninja -C build -j "$jobs" "$@"
}

# Runs a command in a network namespace with only loopback, which keeps all traffic on this machine.
# That takes root, as do the tests that act as other users.
isolated() {
    local as_root=()
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" env "PATH=$PATH:/usr/sbin:/sbin" PYTHONDONTWRITEBYTECODE=1 ${KILLS:+"KILLS=$KILLS"} \
        unshare --net sh -c 'ip link set lo up && exec "$@"' sh "$@"
}

# install_from_conda FOLDER SPEC...: into that folder of build/, for what Debian lacks.
install_from_conda() {
    python3 -m venv build/rattler &&
        build/rattler/bin/pip -q --disable-pip-version-check install py-rattler==0.28.0 &&
        build/rattler/bin/python scripts/conda_install.py "$PWD/build/$1" "${@:2}"
} >&2

# find_python MINOR: prints a Python 3 that is at least that new, and gets 3.13 if there is none.
find_python() {
    local python candidates=(python3 python3.{12..20} "$PWD/build/python/bin/python")
    candidates+=("${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.*/bin/python)
    if command -v uv >/dev/null; then
        candidates+=("$(uv python find ">=3.$1" 2>/dev/null || true)")
    fi
    for python in "${candidates[@]}"; do
        if "$python" -c "import sys, ensurepip; sys.exit(sys.version_info < (3, $1))" 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    # Debian 12 has only 3.11.
    echo "Installing Python 3.13 from conda-forge into build/python" >&2
    install_from_conda python 'python 3.13.*' pip ||
        die "the tests need Python 3.13, which could not be installed. Put one on the PATH"
    echo "$PWD/build/python/bin/python"
}

# Home Assistant pins every package that it uses, so it has an environment of its own.
install_home_assistant() {
    local wanted=tests/homeassistant/requirements.txt
    cmp -s "$wanted" "$ha_venv/installed" && return
    install_packages python3-venv python3-dev
    "$(find_python 13)" -m venv --clear "$ha_venv"
    "$ha_venv/bin/pip" -q --disable-pip-version-check install "uv==$uv_release"
    "$ha_venv/bin/uv" -q --system-certs pip install --python "$ha_venv" -r "$wanted"
    cp "$wanted" "$ha_venv/installed"
}

# Makes the tests' Python environment. Each older server lies in a folder of its own, to be put
# in front of the current one.
install_python_tools() {
    local release python releases=(10.2.1 9.1.1 6.1.1 4.3.0 3.0.0 2.0.0) wanted
    local players=(9.0.0 8.0.0 7.5.0 5.9.0)
    wanted="$(<tests/requirements.txt) ${releases[*]} ${players[*]}"
    cmp -s - "$venv/installed" <<<"$wanted" && return
    install_packages python3-venv
    python=$(find_python 12)
    "$python" -m venv --clear "$venv"
    "$venv/bin/pip" -q --disable-pip-version-check install "uv==$uv_release"
    local pip=("$venv/bin/uv" -q --system-certs pip install)
    "${pip[@]}" --python "$venv" --compile-bytecode -r tests/requirements.txt
    for release in "${releases[@]}"; do
        "${pip[@]}" --python "$venv" --no-deps --target "$venv/servers/$release" "aiosendspin==$release"
    done
    # Each release of the Python player wants another aiosendspin.
    for release in "${players[@]}"; do
        "$python" -m venv --without-pip "$venv/python-player-$release"
        "${pip[@]}" --python "$venv/python-player-$release" "sendspin==$release"
    done
    echo "$wanted" >"$venv/installed"
}

install_node_tools() {
    cmp -s tests/package.json build/node/installed && return
    command -v npm >/dev/null || install_packages nodejs npm
    mkdir -p build/node
    cp tests/package.json build/node/
    (cd build/node && npm install --silent --ignore-scripts --no-audit --no-fund)
    cp tests/package.json build/node/installed
}
