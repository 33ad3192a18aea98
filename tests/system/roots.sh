# shellcheck shell=bash
# Minimal Debian roots for the scripts in this folder. They are made once and kept in $roots.
# shellcheck source=scripts/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../scripts/common.sh"

((EUID == 0)) || die "this makes and enters a Debian root, so it must run as root"
roots=${SENDSPIND_ROOTS:-/var/cache/sendspind-tests}
PATH=$PATH:/usr/sbin:/sbin

# Prints the Debian mirror that this machine's apt uses.
mirror() {
    # shellcheck disable=SC2016  # apt expands it
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p | grep . ||
        die "apt knows no Debian mirror here: run apt-get update"
}

# make_root FOLDER RELEASE [DEBOOTSTRAP OPTION]...
make_root() {
    [[ -d $1 ]] && return
    local from
    from=$(mirror)
    install_packages debootstrap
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
    git ls-files -z --cached --others --exclude-standard | tar -c --null -T - | tar -xm -C "$1/source"
}
