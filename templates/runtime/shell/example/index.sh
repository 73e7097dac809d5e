# shellcheck shell=bash

handler() {
  echo "serving $AWS_LAMBDA_REQUEST_ID" >&2
  printf '{"received":%s}' "$1"
}
