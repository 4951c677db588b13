#!/usr/bin/env bash
# Runs .ci/run, or the command given, on a copy of this checkout in a Debian 13 root.
# The root is built on first use, in DEBIAN13_ROOT, from the mirror that apt uses or DEBIAN_MIRROR.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PATH:/usr/sbin:/sbin

stop() {
    echo "$1" >&2
    exit 3
}

has() { command -v "$1" >/dev/null; }

apt_mirror() {
    # shellcheck disable=SC2016  # apt expands this
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' 2>/dev/null | sed -n 1p
}

build_root() {
    local mirror=${DEBIAN_MIRROR:-$(apt_mirror)}
    [[ -n $mirror ]] || stop "apt knows no Debian mirror. Run \`apt-get update\`, or set DEBIAN_MIRROR."
    if ! has debootstrap; then
        echo "Will run: apt-get install -y --no-install-recommends debootstrap"
        apt-get install -y --no-install-recommends debootstrap || stop "Install debootstrap, then try again."
    fi
    echo "Will build a Debian 13 root in $root. With the tools it takes about 3 GB."
    touch "$root/tpcert-started"
    unshare --mount debootstrap --variant=minbase trixie "$root" "$mirror" >"$root/debootstrap.log" 2>&1 ||
        stop "debootstrap failed: see $root/debootstrap.log"
    # No package may start a service from the root.
    printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
    chmod +x "$root/usr/sbin/policy-rc.d"
    touch "$root/tpcert-built"
}

# apt and pip reach their mirrors from the root as they do from outside.
share_network_settings() {
    local name index certificates=${PIP_CERT:-${SSL_CERT_FILE:-/etc/ssl/certs/ca-certificates.crt}}
    cp --remove-destination /etc/resolv.conf /etc/hosts "$root/etc/"
    if has apt-config; then
        apt-config dump Acquire::{http,https,Check-Date,Check-Valid-Until} >"$root/etc/apt/apt.conf.d/90host"
    fi
    if [[ -f $certificates ]]; then
        cp "$certificates" "$root/etc/host-certificates.crt"
        environment+=({PIP_CERT,SSL_CERT_FILE}=/etc/host-certificates.crt)
    fi
    index=${PIP_INDEX_URL:-$(python3 -m pip config get global.index-url 2>/dev/null || true)}
    [[ -z $index ]] || environment+=("PIP_INDEX_URL=$index")
    for name in {http,https,no}_proxy {HTTP,HTTPS,NO}_PROXY PIP_DEFAULT_TIMEOUT; do
        [[ -z ${!name:-} ]] || environment+=("$name=${!name}")
    done
}

# The working files, committed or not. A copy keeps Python 3.13's files out of the checkout.
copy_checkout() {
    local file problems=${TPCERT_PROBLEMS:-../shared/problems}
    rm -rf "$root/src"
    mkdir -p "$root/src/tpcert" "$root/src/shared"
    git ls-files -z --cached --others --exclude-standard --deduplicate |
        while IFS= read -r -d '' file; do [[ ! -e $file ]] || printf '%s\0' "$file"; done |
        tar --create --null --files-from=- | tar --extract --directory="$root/src/tpcert"
    [[ ! -d $problems ]] || cp -RL "$problems" "$root/src/shared/problems"
}

[[ $(id -u) == 0 ]] || stop "That needs root. Run: sudo make test-debian13"
root=$(realpath -m "${DEBIAN13_ROOT:-/var/cache/tpcert/debian13}")
mkdir -p "$root"
[[ -e $root/tpcert-started || -z $(ls -A "$root") ]] ||
    stop "$root holds other files. Set DEBIAN13_ROOT to a new or empty folder."
exec 9<"$root"
flock --nonblock 9 || stop "Another run is using $root."

environment=(HOME=/root LANG=C.UTF-8 CI=true VENV=/opt/venv PATH=/usr/sbin:/usr/bin)
[[ -e $root/tpcert-built ]] || build_root
share_network_settings
copy_checkout

if (($#)); then
    set -- bash -c 'scripts/setup.sh test && PATH=$VENV/bin:$PATH exec "$@"' - "$@"
else
    set -- bash .ci/run
fi
# The mounts are private to this run, so the root can be deleted safely at any other time.
# shellcheck disable=SC2016  # the inner shell expands these
unshare --mount bash -ec 'mount -t proc proc "$0/proc"; mount --rbind /dev "$0/dev"; exec chroot "$0" "$@"' \
    "$root" /usr/bin/env -i --chdir=/src/tpcert "${environment[@]}" "$@" </dev/null 9<&-
