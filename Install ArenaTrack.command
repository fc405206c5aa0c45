#!/bin/sh
# Installs uv and ArenaTrack for this user, and puts the plugin into Fiji. Run it again to update.
set -eu
cd "$(dirname "$0")"
PATH="$PATH:${UV_TOOL_BIN_DIR:-$HOME/.local/bin}:$HOME/.local/bin"
command -v uv >/dev/null || curl -LsSf https://astral.sh/uv/install.sh | sh

echo "Installing ArenaTrack. This takes a few minutes."
uv tool install --python 3.11 --no-build-package av --no-build-package opencv-python-headless --reinstall .
uv tool update-shell || true # it fails if that was done before

if ! arenatrack install-fiji; then
    printf "Drag the folder of Fiji into this window, and press Return: "
    # shellcheck disable=SC2162 # Terminal puts a backslash before each space of a dragged path
    read fiji
    arenatrack install-fiji "$fiji"
fi
arenatrack doctor || true # it says what is missing
echo "Done. Start Fiji, and choose Plugins > ArenaTrack > Experiment."
