# shellcheck shell=bash
# The kbs wrapper for bash 3.2 and later. src/shell/wrapper.rs explains the flags it passes.

_kbs_flags=2@HOOK@${_kbs_bin:+r}
[[ $- != *i* ]] || _kbs_flags+=i
[[ -z ${BASH_EXECUTION_STRING+set} ]] || _kbs_flags+=c
_kbs_bin=@BINARY@
# Until the next switch or prompt, a `set -` may be an rc file's.
_kbs_loading=l
# What `kbs completion bash` prints. Having it here saves each new shell a process.
_kbs_completion=@COMPLETION@
# The values that kbs saw at the last prompt or switch.
_kbs_at=${KUBECONFIG-} _kbs_direnv=${DIRENV_DIFF-} _kbs_pwd=$PWD
# This shell's folder of working copies, and the copies that later prompts have yet to test.
_kbs_folder=${_kbs_folder-} _kbs_others=() _kbs_turn=0
# If KUBECONFIG is a list, the working copy in it.
_kbs_listed=${_kbs_listed-}
# The second at which a time limit ends.
_kbs_until='' _kbs_late=('' late) _kbs_has_trap='' _kbs_must_trace=''

function kbs {
  if [[ $#:${1-}:${2-} == 2:completion:bash ]]; then
    \builtin printf %s "$_kbs_completion"
    return
  fi
  local _kbs_word _kbs_is_value='' _kbs_command=''
  for _kbs_word; do
    case $_kbs_is_value:$_kbs_word in
      1:*) _kbs_is_value='' ;;
      :-c | :-[qv]c | :--config-dir | :--konf-dir) _kbs_is_value=1 ;;
      :-*) ;;
      *) _kbs_command=$_kbs_word && break ;;
    esac
  done
  [[ $_kbs_command != check ]] || local -x KBS_WRAPPER=@VERSION@
  case $_kbs_command in
    @DIRECT@) ;;
    *)
      local _kbs_call=$_kbs_loading
      [[ ! -e ${BASH_SOURCE[1]-} ]] || _kbs_call+=f
      [[ $BASH_SUBSHELL:${BASHPID-$$} == "0:$$" ]] || _kbs_call+=s
      _kbs_loading=''
      [[ $PWD == "$_kbs_pwd" ]] || _kbs_let_direnv_go_first
      _kbs_switch "$_kbs_call" "$@" || return
      return 0
      ;;
  esac
  # As the last command, it costs a command substitution no second fork.
  "$_kbs_bin" "$@"
}

# direnv would see the `cd` only at the prompt, and then take back a switch that came after it.
function _kbs_let_direnv_go_first {
  if declare -F _direnv_hook >/dev/null; then _direnv_hook || :; fi
}

# The binary answers on descriptor 3, which nothing that it starts can write to.
function _kbs_switch {
  local _kbs_reply _kbs_line _kbs_value _kbs_status=0
  { _kbs_reply=$(exec "$_kbs_bin" "--wrapper=bash:$$:$_kbs_flags$1" "${@:2}" 3>&1 1>&4 4>&-) || _kbs_status=$?; } 4>&1
  [[ $_kbs_reply == *$'\n'end ]] || return "$_kbs_status"
  # Splitting takes no process and no file, and unlike ${text#*pattern} it is quick on long text.
  local IFS=$'\n' _kbs_options=$-
  set -f
  _kbs_listed=''
  for _kbs_line in $_kbs_reply; do
    case $_kbs_line in
      export\ *)
        \builtin printf -v _kbs_value %b "${_kbs_line:7}"
        \builtin export "${_kbs_value?}"
        ;;
      unset\ *) \builtin unset -v "${_kbs_line:6}" ;;
      folder\ *) \builtin printf -v _kbs_folder %b "${_kbs_line:7}" ;;
      listed\ *) \builtin printf -v _kbs_listed %b "${_kbs_line:7}" ;;
    esac
  done
  [[ $_kbs_options == *f* ]] || set +f
  _kbs_at=${KUBECONFIG-}
  return "$_kbs_status"
}

# None of the tests below starts a process, and a prompt's cost does not grow with the copies.

function _kbs_is_late {
  local _kbs_copy=${_kbs_listed:-${KUBECONFIG-}}
  [[ $_kbs_copy == /* && -e $_kbs_copy.until && -e $_kbs_copy.now ]] || return 1
  : >|"$_kbs_copy.now"
  [[ ! $_kbs_copy.until -nt $_kbs_copy.now ]]
}

# Takes .base files. Each has the same modification time as its working copy, until that is written.
function _kbs_is_any_written {
  local _kbs_base
  for _kbs_base; do
    if [[ ${_kbs_base%.base} -nt $_kbs_base || ${_kbs_base%.base} -ot $_kbs_base ]]; then
      [[ ! -e ${_kbs_base%.base} || ! -e $_kbs_base ]] || return 0
    fi
  done
  return 1
}

# The watched file that this copy's entry comes from had the time of .source-time when kbs read it.
function _kbs_is_source_written {
  [[ -e $1.source && ($1.source -nt $1.source-time || $1.source -ot $1.source-time) ]]
}

function _kbs_list_copies {
  if shopt -q failglob; then
    shopt -u failglob
    _kbs_list_copies
    shopt -s failglob
  else
    _kbs_turn=0 _kbs_others=("$_kbs_folder"/*.base "${_kbs_folder%/active/*}"/stable/*.base)
  fi
}

# kubectl's lock and a rename change the folder's time, and then all copies are tested. To find other
# writes, each prompt also tests a few of the copies that the shell is not on.
function _kbs_is_due {
  [[ ${KUBECONFIG-} == "$_kbs_at" ]] || return 0
  local _kbs_copy=${_kbs_listed:-$_kbs_at}
  if [[ $_kbs_copy == /* && -e $_kbs_copy.base ]]; then
    if [[ -e $_kbs_copy.notice ]] || _kbs_is_late || _kbs_is_source_written "$_kbs_copy"; then return 0; fi
    if _kbs_is_any_written "$_kbs_copy.base" "${_kbs_copy%/active/*}/stable/link.yaml.base"; then return 0; fi
  fi
  [[ -n $_kbs_folder ]] || return 1
  if [[ ! -e $_kbs_folder/seen ]]; then
    # A kbs in another container has cleared the folder, after it was idle for a week.
    [[ $_kbs_at == "$_kbs_folder"/* && ! -e $_kbs_at ]]
    return
  fi
  if [[ $_kbs_folder -nt $_kbs_folder/seen || ${_kbs_folder%/active/*}/stable -nt $_kbs_folder/seen ]]; then
    : >|"$_kbs_folder/seen"
    _kbs_list_copies
    _kbs_is_any_written ${_kbs_others[@]+"${_kbs_others[@]}"}
  else
    [[ -n ${_kbs_others[_kbs_turn]-} ]] || _kbs_list_copies
    _kbs_turn=$((_kbs_turn + 3))
    _kbs_is_any_written "${_kbs_others[_kbs_turn - 3]-}" "${_kbs_others[_kbs_turn - 2]-}" "${_kbs_others[_kbs_turn - 1]-}"
  fi
}

function _kbs_hook {
  local _kbs_status=$? _kbs_call=''
  _kbs_loading=''
  if [[ -n $_kbs_must_trace ]]; then
    # Starship, loaded after kbs, calls this from a function of its own.
    declare -ft "${FUNCNAME[@]}" 2>/dev/null || :
    _kbs_must_trace=''
  fi
  if _kbs_is_due; then
    [[ ${DIRENV_DIFF-} == "$_kbs_direnv" ]] || _kbs_call=d
    _kbs_switch "$_kbs_call" hook prompt || :
  fi
  _kbs_at=${KUBECONFIG-} _kbs_direnv=${DIRENV_DIFF-} _kbs_pwd=$PWD _kbs_until=''
  local _kbs_copy=${_kbs_listed:-$_kbs_at}
  [[ $_kbs_copy != /* || ! -e $_kbs_copy.until ]] || _kbs_watch_time "$_kbs_copy"
  return "$_kbs_status"
}

function _kbs_before_command {
  if _kbs_is_late; then _kbs_switch '' hook prompt || :; fi
}

# Arranges a check of this copy's time limit before each command. Other shells run no such check.
function _kbs_watch_time {
  if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)) && shopt -q promptvars; then
    # PS0 is expanded before every line, even one in parentheses. Once the time is up, and only then,
    # it forks to send the signal whose trap can change this shell.
    IFS='' \builtin read -r _kbs_until <"$1.until" || _kbs_until=1
    [[ -n $_kbs_has_trap ]] || _kbs_add_trap _kbs_before_command URG
    _kbs_has_trap=1
    # shellcheck disable=SC2016
    local _kbs_test='${_kbs_until:+${_kbs_late[\D{%s}>=_kbs_until]:+$(builtin kill -URG $$)}}' _kbs_own=${PS0-}
    # It must come last: bash 5.2 cannot run a trap while it reads another $(...), such as Starship's.
    PS0=${_kbs_own/"$_kbs_test"/}$_kbs_test
  elif [[ -z ${bash_preexec_imported-}${__bp_imported-} ]]; then
    # The argument keeps $_ as it was.
    # shellcheck disable=SC2016
    _kbs_add_trap '_kbs_before_command "$_"' DEBUG "$1.now"
  elif [[ " ${preexec_functions[*]-} " != *' _kbs_before_command '* ]]; then
    preexec_functions+=(_kbs_before_command)
  fi
}

# Adds a command to a trap that the user may have. The third argument is a file to write over.
function _kbs_add_trap {
  local _kbs_trap='' _kbs_file
  if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 402)) && [[ $2 != DEBUG ]]; then
    # Printing to a closed stdout fails only if there is a trap, so most shells save the fork.
    trap -p "$2" 2>/dev/null >&- || _kbs_trap=$(trap -p "$2")
  else
    # Here a subshell does not see its parent's traps.
    _kbs_file=${3:-$(mktemp)} && trap -p "$2" >|"$_kbs_file" && { IFS='' \builtin read -rd '' _kbs_trap <"$_kbs_file" || :; }
    [[ -n ${3-} ]] || \command rm -f "$_kbs_file"
  fi
  eval "_kbs_trap=($_kbs_trap)"
  # shellcheck disable=SC2064 # The user's trap is meant to be expanded now.
  [[ ${_kbs_trap[2]-} == *"$1"* ]] || trap "${_kbs_trap[2]-}"$'\n'"$1" "$2"
}

function _kbs_exit {
  "$_kbs_bin" "--wrapper=bash:$$:$_kbs_flags" hook exit || :
}

function _kbs_install {
  _kbs_add_trap _kbs_exit EXIT
  # Only a traced function sees the DEBUG trap, and can change it for good.
  if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] < 404)) || ! shopt -q promptvars; then
    declare -ft _kbs_hook _kbs_watch_time _kbs_add_trap
    _kbs_must_trace=1
  fi
  if [[ $_kbs_flags == *h* && ${PROMPT_COMMAND[*]-} != *_kbs_hook* ]]; then _kbs_add_hook; fi
}

# The hook comes after direnv's, to see what that did, and before Starship draws the prompt.
# `&& :` keeps the status that it hands on from firing `set -e` or an ERR trap.
# shellcheck disable=SC2128,SC2178 # If it is an array, this reads the first element.
function _kbs_add_hook {
  case ${PROMPT_COMMAND-} in
    starship_precmd | *\;starship_precmd)
      PROMPT_COMMAND=${PROMPT_COMMAND%starship_precmd}$'_kbs_hook && :\nstarship_precmd'
      ;;
    *) PROMPT_COMMAND=${PROMPT_COMMAND:+$PROMPT_COMMAND$'\n'}'_kbs_hook && :' ;;
  esac
}

if [[ $BASH_SUBSHELL == 0 ]]; then _kbs_install; fi
if [[ $_kbs_at == */active/*/*.yaml* ]]; then _kbs_switch l -q hook start || :; fi
