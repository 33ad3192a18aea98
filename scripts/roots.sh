# shellcheck shell=bash
# Minimal Debian roots for packages and system tests. They are made once and kept in $roots.
# shellcheck source=scripts/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

# Making and entering a root takes root. Sourcing has changed the folder, so $0 is from the old one.
if ((EUID != 0)); then
    command -v sudo >/dev/null || die "this makes and enters a Debian root, so it must run as root"
    cd "$OLDPWD"
    exec sudo "$0" "$@"
fi
roots=${SENDSPIND_ROOTS:-/var/cache/sendspind-tests}
PATH=$PATH:/usr/sbin:/sbin

# Prints the Debian mirror that this machine's apt uses, or else Debian's own.
mirror() {
    # shellcheck disable=SC2016  # apt expands it
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | grep -E '^https?://' | sed -n 1p |
        grep . || echo http://deb.debian.org/debian/
}

# make_root FOLDER RELEASE [DEBOOTSTRAP OPTION]...
make_root() {
    [[ -d $1 ]] && return
    local from
    from=$(mirror)
    install_packages debootstrap debian-archive-keyring
    echo "Making $1"
    mkdir -p "$roots" && rm -rf --one-file-system "$1.new"
    unshare --mount debootstrap --variant=minbase "${@:3}" "$2" "$1.new" "$from" \
        /usr/share/debootstrap/scripts/sid >"$1.log" ||
        die "debootstrap failed: see $1.log"
    mv "$1.new" "$1"
}

# in_root FOLDER COMMAND...
in_root() {
    # The root uses this machine's mirror, so it takes this machine's view of that mirror's age.
    apt-config dump Acquire::Check-Valid-Until >"$1/etc/apt/apt.conf.d/90as-on-host"
    # shellcheck disable=SC2016
    unshare --mount sh -ec 'mount -t proc proc "$0/proc"; exec chroot "$0" "$@"' "$1" \
        env -i PATH=/usr/sbin:/usr/bin LC_ALL=C.UTF-8 DEBIAN_FRONTEND=noninteractive "${@:2}"
}

# Puts the work tree at /source in a root.
copy_source() {
    rm -rf "$1/source" && mkdir "$1/source"
    git -c safe.directory="$PWD" ls-files -z --cached --others --exclude-standard |
        tar -c --null --ignore-failed-read -T - | tar -xm -C "$1/source"
}

declare -A codenames=([12]=bookworm [13]=trixie)

# make_build_root RELEASE ARCHITECTURE: sets $root to one of this machine's own architecture, which
# has all that it takes to build for that one.
make_build_root() {
    root=$roots/build-$1-$2
    make_root "$root" "${codenames[$1]}"
    cmp -s debian/control "$root/control" && return
    echo "Installing the tools and libraries in $root"
    local tools=(build-essential lintian)
    [[ $2 == "$(dpkg --print-architecture)" ]] || tools+=("crossbuild-essential-$2")
    printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$root/usr/sbin/policy-rc.d"
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/quick"
    copy_source "$root"
    in_root "$root" sh -ec "dpkg --add-architecture $2; apt-get -qq update
        apt-get -qq install -y --no-install-recommends ${tools[*]}
        apt-get -qq build-dep -y --no-install-recommends -a $2 -P nocheck,cross /source
        apt-get clean" >"$root.log" 2>&1 || die "that failed: see $root.log"
    cp debian/control "$root/control"
}
