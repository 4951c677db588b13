#!/usr/bin/env bash
# Says what is missing for `demo` or `test`, then installs it. Written for macOS's bash 3.2 too.
set -euo pipefail
cd "$(dirname "$0")/.."

purpose=${1:-}
case $purpose in
    demo) extra=pyspice ;;
    test) extra=dev ;;
    *) echo "usage: $0 demo|test" >&2; exit 2 ;;
esac
venv=${VENV:-.venv}

has() { command -v "$1" >/dev/null; }

find_python() {
    local candidate
    for candidate in ${PYTHON:-"$venv/bin/python" python3 python3.14 python3.13 python3.12 python3.11}; do
        # Debian ships Python without ensurepip, and then it cannot make a virtual environment.
        if "$candidate" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    return 1
}

# KiCad 6 has no command line, so KiAuto drives its windows on a virtual display.
needs_kiauto() { [[ $purpose == test ]] && has eeschema && ! has kicad-cli; }

is_present() {
    case $1 in
        Xvfb | xdotool) ! needs_kiauto || has "$1" ;;
        python) find_python >/dev/null ;;
        ngspice) has "${TPCERT_NGSPICE:-ngspice}" ;;
        libngspice)
            [[ -n ${NGSPICE_LIBRARY_PATH:-} || -e /opt/homebrew/lib/libngspice.dylib ||
                -e /usr/local/lib/libngspice.dylib ||
                $(PATH=$PATH:/sbin:/usr/sbin ldconfig -p 2>/dev/null) == *libngspice* ]] ;;
        kicad-symbols) [[ -e /usr/share/kicad/symbols/Device.kicad_sym ]] ;;
        kicad-footprints) [[ -e /usr/share/kicad/footprints/Resistor_SMD.pretty ]] ;;
        *) has "$1" ;;
    esac
}

# Sets `missing`, their `packages`, and the `optional` things that are absent.
survey() {
    local need wanted apt dnf pacman brew names name
    missing="" packages="" optional=""
    while read -r need wanted apt dnf pacman brew; do
        [[ -z $need || $need == \#* ]] && continue
        [[ $purpose == demo && $wanted != demo ]] && continue
        is_present "$need" && continue
        if [[ $wanted == ci && -z ${CI:-} ]]; then
            optional+=" $need"
            continue
        fi
        missing+=" $need"
        case $manager in
            apt-get) names=$apt ;;
            dnf) names=$dnf ;;
            pacman) names=$pacman ;;
            brew) names=$brew ;;
            *) names=- ;;
        esac
        for name in ${names//,/ }; do
            [[ $name == - || "$packages " == *" $name "* ]] || packages+=" $name"
        done
    done <scripts/system-packages.txt
}

# `$1` goes before each command that needs root.
install_command() {
    case $manager in
        apt-get) echo "${1}apt-get update && ${1}apt-get install -y --no-install-recommends$packages" ;;
        dnf) echo "${1}dnf install -y --setopt=install_weak_deps=False$packages" ;;
        pacman) echo "${1}pacman -S --needed --noconfirm$packages" ;;
        brew) echo "brew install$packages" ;;
    esac
}

stop() {
    printf '%s\n' "$@" >&2
    exit 3
}

install_system_packages() {
    local need again="then run \`make $purpose\` again" before="$missing "
    [[ -n $packages ]] || stop "No package manager here offers that. Install$missing, $again."
    if [[ -n $sudo ]] && ! { has sudo && { [[ -t 0 ]] || sudo -n true 2>/dev/null; }; }; then
        stop "That needs root. Run this, $again:" "    $command"
    fi
    DEBIAN_FRONTEND=noninteractive "$BASH" -c "$command" ||
        stop "The installation failed. Run this, $again:" "    $command"
    survey
    [[ $missing != *python* ]] ||
        stop "This system's Python is too old or incomplete. Install Python 3.11 or later, then run:" \
            "    make $purpose PYTHON=/path/to/python"
    for need in $missing; do
        [[ $before != *" $need "* ]] || stop "Still missing:$missing. Install that, $again."
    done
}

# A copy of pyproject.toml records what an extra was installed from. `dev` includes `pyspice`.
is_installed() {
    local record
    "$venv/bin/tpcert" --help >/dev/null 2>&1 || return
    for record in "$extra" "${extra/pyspice/dev}" dev,kicad6; do
        cmp -s pyproject.toml "$venv/installed-$record" && return
    done
    return 1
}

install_python_packages() {
    "$venv/bin/python" -m pip --version >/dev/null 2>&1 || "$(find_python)" -m venv "$venv"
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable ".[$extra]" ||
        stop "pip failed. Put right what it reports, then run \`make $purpose\` again."
    cp pyproject.toml "$venv/installed-$extra"
}

announce() {
    command=$(install_command "$sudo")
    if needs_kiauto; then extra=dev,kicad6; fi
    outdated=""
    is_installed || outdated=yes
    [[ -z $missing ]] || echo "Missing from this system:$missing"
    [[ -z $packages ]] || echo "Will run: $command"
    [[ -z $outdated ]] || echo "Will install tpcert[$extra] and the Python packages that it needs into $venv"
    [[ -z $optional ]] || echo "Optional, and not installed (tests that need them are skipped):$optional"
}

manager=""
for candidate in apt-get dnf pacman brew; do
    if has $candidate; then manager=$candidate; break; fi
done
sudo="sudo "
if [[ $manager == brew || $(id -u) == 0 ]]; then sudo=""; fi

survey
announce
# What KiCad needs is known only once it is installed.
while [[ -n $missing ]]; do
    install_system_packages
    if needs_kiauto; then announce; fi
done
[[ -z $outdated ]] || install_python_packages
