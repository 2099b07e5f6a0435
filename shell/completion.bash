# shellcheck shell=bash
# Tab completion of kbs for bash. The binary reads the line, and quotes what it offers.

_kbs_completer=@BINARY@

function _kbs_complete {
  local _kbs_line
  COMPREPLY=()
  while IFS= read -r _kbs_line; do
    [[ -z $_kbs_line ]] || COMPREPLY[${#COMPREPLY[@]}]=$_kbs_line
  done <<<"$("$_kbs_completer" complete bash -- "${COMP_LINE:0:COMP_POINT}" "${2-}" 2>/dev/null)"
  if [[ ${COMPREPLY[1]-} == :command && ${COMPREPLY[0]} == :files ]] && declare -F _command_offset >/dev/null; then
    # bash-completion completes the command after -- as if it started the line.
    local _kbs_dashes=1
    while [[ ${COMP_WORDS[_kbs_dashes]---} != -- ]]; do _kbs_dashes=$((_kbs_dashes + 1)); done
    _command_offset $((_kbs_dashes + 1))
  elif [[ ${COMPREPLY[0]-} == :files ]]; then
    COMPREPLY=()
    compopt -o default 2>/dev/null || :
  fi
}

if ((BASH_VERSINFO[0] >= 4)); then
  complete -F _kbs_complete kbs
else
  complete -o default -F _kbs_complete kbs
fi
