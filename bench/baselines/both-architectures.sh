# shellcheck shell=sh
# Calls `build NAME CPU` for both architectures at once, and fails if either call does.
# NAME is Lambda's word for the architecture, and CPU is npm's.
both_architectures() {
  build x86_64 x64 &
  first=$!
  build arm64 arm64
  wait "$first"
}
