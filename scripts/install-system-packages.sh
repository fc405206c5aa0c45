#!/bin/sh
# Installs the Debian packages that are named, or else those of the tests. If it may not, it prints the line to run.
set -eu
wanted=${*:-$(sed 's/#.*//' "$(dirname "$0")/system-packages.txt" | xargs)}

if ! command -v dpkg-query >/dev/null; then
    echo "Tests that need one of these will be skipped if it is missing: $wanted"
    exit 0
fi
missing=""
for package in $wanted; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if [ "$(id -u)" = 0 ]; then
    as_root=""
elif sudo -n true 2>/dev/null; then
    as_root="sudo -n"
else
    echo "Some tests will be skipped. To run them: sudo apt-get install$missing"
    exit 0
fi
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
