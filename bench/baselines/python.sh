# shellcheck shell=sh
# Installs the same wheels as layerkit does, with the same uv.
build() {
  case $1 in arm64) cpu=aarch64 ;; *) cpu=$1 ;; esac
  uv pip install --quiet -r requirements.txt --target="$OUT/$1/python" --only-binary=:all: \
    --python="$TOOLS/python" --python-platform="$cpu-manylinux_2_34"
  (cd "$OUT/$1" && zip -qrD "../$1.zip" python)
}

both_architectures
