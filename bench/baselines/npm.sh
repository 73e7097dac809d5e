# shellcheck shell=sh
# Like layerkit, it leaves out types, source maps, Markdown and other platforms' binaries.
set -e
build() {
  mkdir -p "$OUT/$1/nodejs"
  cp package.json package-lock.json "$OUT/$1/nodejs"
  (
    cd "$OUT/$1/nodejs"
    npm ci --os=linux --cpu="$2" --libc=glibc --prefer-offline --ignore-scripts \
      --no-bin-links --no-audit --no-fund
    find node_modules/bcrypt/prebuilds -mindepth 1 -maxdepth 1 ! -name "linux-$2" -exec rm -r {} +
    cd ..
    zip -qrD "../$1.zip" nodejs/node_modules \
      -x '*.d.ts' '*.d.[cm]ts' '*.map' '*.md' '*musl*' '*/.package-lock.json'
  )
}

both_architectures
