@echo off
rem Installs uv and ArenaTrack for this user, and puts the plugin into Fiji. Run it again to update.
setlocal
pushd "%~dp0"
if not exist pyproject.toml (
    echo Unpack the whole download first, and run this file in the unpacked folder.
    goto failed
)
set "PATH=%PATH%;%USERPROFILE%\.local\bin"
call uv --version 2>nul
if errorlevel 1 powershell -NoProfile -ExecutionPolicy Bypass -Command "irm https://astral.sh/uv/install.ps1 | iex"

echo Installing ArenaTrack. Fiji must be closed. This takes a few minutes.
call uv tool install --python 3.11 --no-build-package av --no-build-package opencv-python-headless --reinstall .
if errorlevel 1 goto failed
call uv tool update-shell
if defined UV_TOOL_BIN_DIR set "PATH=%UV_TOOL_BIN_DIR%;%PATH%"

call arenatrack install-fiji
if not errorlevel 1 goto check
set FIJI=
set /p "FIJI=Drag the folder of Fiji into this window, and press Enter: "
if not defined FIJI goto failed
call arenatrack install-fiji "%FIJI:"=%\."
if errorlevel 1 goto failed

:check
call arenatrack doctor
echo Done. Start Fiji, and choose Plugins, ArenaTrack, Experiment.
pause
exit /b 0

:failed
echo ArenaTrack is not fully installed. The reason stands above.
pause
exit /b 1
