# shellcheck shell=bash
# Installs Debian packages for the scripts beside it.

apt_install() {
    local as_root=()
    [[ $EUID == 0 ]] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "$@"
}

# need COMMAND PACKAGE
need() {
    command -v "$1" >/dev/null || apt_install "$2"
}
