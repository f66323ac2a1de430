# shellcheck shell=bash
# What the scripts share: installing packages, and building. Source it from bash.

source_dir=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
build_dir=$(realpath --canonicalize-missing "${BUILD_DIR:-$source_dir/build}")
jobs=$(nproc)

# Installs those of the Debian packages that are missing.
install_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian, so these are taken to be installed: $*" >&2
        return
    fi
    local package missing=() as_root=()
    for package in "$@"; do
        if [[ $(dpkg-query --show --showformat='${Status}\n' "$package" 2>/dev/null) != \
            *"ok installed"* ]]; then
            missing+=("$package")
        fi
    done
    if ((${#missing[@]} == 0)); then
        return
    fi
    if ((EUID != 0)); then
        if ! command -v sudo >/dev/null; then
            echo "Install these packages as root, and try again: ${missing[*]}" >&2
            return 1
        fi
        as_root=(sudo)
    fi
    echo "Installing ${missing[*]}"
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq
        -o DPkg::Lock::Timeout=300)
    # One unreachable source fails the update, but need not fail the installation.
    "${apt[@]}" update || true
    "${apt[@]}" install --yes --no-install-recommends "${missing[@]}" </dev/null
}

# The libraries that phasim is linked with.
development_packages=(libbz2-dev libelf-dev libhwloc-dev libinih-dev libjansson-dev liblzma-dev
    liburcu-dev libxxhash-dev libzstd-dev libzycore-dev libzydis-dev zlib1g-dev)

# This and the next take further packages.
install_for_build() {
    install_packages gcc g++ libc6-dev make autoconf automake pkgconf qemu-user valgrind \
        "${development_packages[@]}" "$@"
}

install_for_tests() {
    install_for_build libc6-dbg libcriterion-dev spin bzip2 pigz xz-utils zstd chromium \
        firefox-esr groff-base netbase numactl slurmctld slurmd slurm-client "$@"
}

install_for_lint() {
    install_for_tests clang-format clang-tidy eslint mypy shellcheck
}

run_make() {
    make --directory="$build_dir" --no-print-directory --silent --jobs="$jobs" "$@"
}

# Builds in $build_dir. The arguments go to configure.
build() {
    echo "Building in $build_dir"
    (cd "$source_dir" && autoreconf --install)
    mkdir -p "$build_dir"
    # make does not notice that the compiler's flags have changed.
    local stamp=$build_dir/configure-arguments
    if [[ -f $stamp && -f $build_dir/Makefile && $(<"$stamp") != "$*" ]]; then
        run_make clean
    fi
    # By a relative path, since configure refuses a space in the source folder's name.
    (cd "$build_dir" && "$(realpath --relative-to=. "$source_dir")/configure" --quiet "$@")
    echo "$*" >"$stamp"
    run_make
}
