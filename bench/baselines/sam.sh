# shellcheck shell=sh
# template.json has a layer for each architecture. SAM installs with pip, and does not zip.
sam build --parallel --region eu-west-1 --build-dir "$OUT/sam"

build() {
  (cd "$OUT/sam/$2" && zip -qrD "$OUT/$1.zip" python)
}

both_architectures
