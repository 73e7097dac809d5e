#!/bin/sh
# Lambda runs this once for each cold start, with the runtime's command as its arguments.
set -eu

export GREETING="Hello from layer-name"

exec "$@"
