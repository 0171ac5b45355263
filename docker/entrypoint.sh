#!/bin/sh
# Runs the container's command. Options alone, such as --overwrite, go to the default demo.
set -eu

if [ ! -w /app/results ]; then
  echo "warning: uid $(id -u) cannot write /app/results. Make the host's folder yourself, and" \
    'pass --user "$(id -u):$(id -g)" to docker run.' >&2
fi
case ${1:-} in
  -*) set -- python /app/demos/imbibition.py "$@" ;;
esac
exec "$@"
