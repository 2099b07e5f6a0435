# shellcheck shell=bash
# The programs that the benchmark runs beside kbs.

# A crate's version, in a folder of its own: bikeshed's program is also named kbs.
need_crate() {
  [[ -d $TOOLS/$1/bin ]] || cargo install --locked --root "$TOOLS/$1" "$1" --version "$2"
}

# This checkout, in target/installed.
install_checkout() {
  cargo install --locked --force --root target/installed --path .
}
