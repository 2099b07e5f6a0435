# shellcheck shell=bash
# shellcheck disable=SC2154 # scripts/package sets out, version, base_url and the like.
# Writes the install script, the Homebrew formula and the krew manifest for the archives in $out.

sha256() {
  if command -v sha256sum >/dev/null; then sha256sum <"$1"; else shasum -a 256 <"$1"; fi | cut -d' ' -f1
}

# The systems that have an archive, as uname names them.
systems() {
  local system
  for system in darwin-arm64 darwin-x86_64 linux-aarch64 linux-x86_64; do
    [[ ! -e $out/$(archive "$system") ]] || echo "$system"
  done
}

archive() {
  echo "kbs-$version-$1.tar.gz"
}

# Prints the template $1. In place of the line @ARCHIVES@ comes the output of the function $2.
fill() {
  local line
  while IFS= read -r line; do
    if [[ $line == @ARCHIVES@ ]]; then "$2"; else printf '%s\n' "$line"; fi
  done <"$project/scripts/packaging/$1" |
    sed "s|@VERSION@|$version|g; s|@BASE_URL@|$base_url|g; s|@HOMEPAGE@|$homepage|g; s|@DESCRIPTION@|$description|g"
}

script_archives() {
  local system
  for system in $(systems); do
    echo "$system $(sha256 "$out/$(archive "$system")")"
  done
}

formula_archives() {
  local os system cpu
  for os in darwin linux; do
    [[ $(systems) == *$os* ]] || continue
    echo "  on_${os/darwin/macos} do"
    for system in $(systems | grep "$os"); do
      if [[ $system == *x86_64 ]]; then cpu=intel; else cpu=arm; fi
      cat <<RUBY
    on_$cpu do
      url "$base_url/$(archive "$system")"
      sha256 "$(sha256 "$out/$(archive "$system")")"
    end
RUBY
    done
    printf '  end\n\n'
  done
}

krew_archives() {
  local system cpu
  for system in $(systems); do
    if [[ $system == *x86_64 ]]; then cpu=amd64; else cpu=arm64; fi
    cat <<YAML
    - selector:
        matchLabels:
          os: ${system%-*}
          arch: $cpu
      uri: $base_url/$(archive "$system")
      sha256: "$(sha256 "$out/$(archive "$system")")"
      files:
        - from: kbs-$version-$system/kbs
          to: .
        - from: kbs-$version-$system/LICENSE
          to: .
      bin: kbs
YAML
  done
}

write_installers() {
  fill install.sh.in script_archives >"$out/install.sh"
  chmod +x "$out/install.sh"
  fill kbs.rb.in formula_archives >"$out/kbs.rb"
  fill kbs.yaml.in krew_archives >"$out/kbs.yaml"
}
