#!/bin/sh
# Lambda passes the command that would start its own runtime: Python first, then its script.

# Those two modes need parts of AWS's runtime that this one lacks.
case "$AWS_LAMBDA_INITIALIZATION_TYPE" in
snap-start | lambda-managed-instances) exec "$@" ;;
esac

exec "$1" "${0%/*}/../python-streaming/main.py"
