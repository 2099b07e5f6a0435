# `kbs exec` points ZDOTDIR at this folder. This file reads your own @FILE@, whose folder is in
# KBS_ZDOTDIR, and then puts back the KUBECONFIG that zsh was started with.
_kbs_given=${KUBECONFIG-} _kbs_here=$ZDOTDIR
if [[ ${KBS_ZDOTDIR:-$HOME} == "$HOME" ]]; then unset ZDOTDIR; else ZDOTDIR=$KBS_ZDOTDIR; fi
unset KBS_ZDOTDIR
if [[ -r ${ZDOTDIR:-$HOME}/@FILE@ ]]; then source "${ZDOTDIR:-$HOME}/@FILE@"; fi
if [[ -n $_kbs_given && ${${KUBECONFIG-}%%:*} != */active/*/*.yaml ]]; then
  export KUBECONFIG=$_kbs_given
fi
# An interactive zsh keeps its history and its completion cache in ZDOTDIR, so it gets your own.
if [[ ! -o interactive ]]; then
  export KBS_ZDOTDIR=${ZDOTDIR:-$HOME}
  export ZDOTDIR=$_kbs_here
fi
unset _kbs_given _kbs_here
