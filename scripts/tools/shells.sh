# shellcheck shell=bash
# The shells, and the programs that run beside them.

# Takes conda-forge's build where micromamba is installed, since building takes some minutes.
need_starship() {
  local folder=$TOOLS/starship version=1.24.2
  [[ $("$folder/bin/starship" --version 2>/dev/null) != "starship $version"* ]] || return 0
  if command -v micromamba >/dev/null; then
    conda_install starship "starship=$version"
  else
    echo "Building Starship $version from crates.io into target/tools."
    cargo install --locked --force --root "$folder" starship --version "$version"
  fi
}

# Nushell's makers publish it on npm, as a package for each system.
need_nushell() {
  local folder=$TOOLS/nushell version=0.115.1
  [[ $("$folder/nu" --version 2>/dev/null) != "$version" ]] || return 0
  need npm
  echo "Installing Nushell $version from npm into target/tools."
  npm install --silent --prefix "$folder" "nushell@$version"
  ln -sf "$folder"/node_modules/@nushell/*/bin/nu "$folder/nu"
}
