#compdef kbs
# Tab completion of kbs for zsh: to be sourced, or saved as _kbs in $fpath.

typeset -g _kbs_completer=@BINARY@

function _kbs_complete {
  local -a offers
  offers=(${(f)"$("$_kbs_completer" complete zsh -- "${(j: :)words[1,CURRENT]}" 2>/dev/null)"})
  if [[ $offers[1,2] == ':files :command' ]]; then
    local dashes=${words[(i)--]}
    shift $dashes words
    (( CURRENT -= dashes ))
    _normal
  elif [[ $offers[1] == :files ]]; then
    compset -P '--[^=]#='
    _files
  elif [[ $offers == *$'\t'* ]]; then
    offers=(${${${offers//\\/\\\\}//:/\\:}/$'\t'/:})
    _describe kbs offers
  else
    compadd -a offers
  fi
}

# compinit may run later than this file, or again, or never.
function _kbs_register {
  if ! (( ${+functions[compdef]} )); then autoload -Uz compinit && compinit -i; fi
  if [[ ${_comps[kbs]-} != _kbs_complete ]]; then compdef _kbs_complete kbs; fi
}

if [[ $ZSH_EVAL_CONTEXT == *loadautofunc ]]; then
  _kbs_complete "$@"
else
  if (( ${+functions[compdef]} )); then _kbs_register; fi
  () {
    emulate -L zsh
    typeset -ga precmd_functions
    precmd_functions=(${precmd_functions:#_kbs_register} _kbs_register)
  }
fi
