# Sourced by ./run, ./test and .ci/run. Everything here prints to stderr.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

packages_in() {
    awk -v groups=" $* " '/^\[/ { wanted = index(groups, " " substr($1, 2, length($1) - 2) " "); next }
        wanted && NF && !/^#/ { print $1 }' "$root/packages.txt"
}

ask_to_install() {
    echo "$1" >&2
    echo "    ${*:2}" >&2
    exit 1
}

# install_packages GROUP...: installs what is missing from those groups of packages.txt.
install_packages() {
    if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
        # Nothing can be checked here; build() lists these if it cannot configure.
        unchecked=$(packages_in "$@")
        return
    fi
    local missing=() package as_root=()
    local installed=$(dpkg-query -W -f '${db:Status-Abbrev}${Package}\n' | sed -n 's/^.i //p')
    for package in $(packages_in "$@"); do
        grep -qxF "$package" <<<"$installed" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if (($(id -u) != 0)); then
        as_root=(sudo)
        command -v sudo >/dev/null && { sudo -n true 2>/dev/null || sudo -v; } ||
            ask_to_install "Packages are missing and sudo is not available. As root, run:" \
                apt-get install "${missing[@]}"
    fi
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq </dev/null >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" </dev/null >&2
}

# build DIRECTORY TARGET [CMAKE OPTION...]: silent when there is nothing to do.
build() {
    local directory=$root/$1 target=$2
    if [[ ! -f $directory/build.ninja || $# -gt 2 ]] &&
        ! cmake -S "$root" -B "$directory" -G Ninja --log-level=WARNING "${@:3}" </dev/null >&2; then
        [[ -z ${unchecked:-} ]] || ask_to_install \
            "This system has no apt. Install what it calls these Debian packages:" $unchecked
        exit 1
    fi
    # The lock lets several commands start at once in one checkout.
    flock "$directory" ninja -C "$directory" -j "$(nproc)" "$target" </dev/null |
        { grep --line-buffered -vE '^ninja: (Entering|no work)|Re-checking globbed' || true; } >&2
}
