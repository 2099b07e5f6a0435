# The kbs wrapper for zsh. src/shell/wrapper.rs explains the flags it passes.

typeset -g _kbs_flags=2@HOOK@${_kbs_bin:+r}${ZSH_EXECUTION_STRING+c}
[[ ! -o interactive ]] || _kbs_flags+=i
typeset -g _kbs_bin=@BINARY@
# Until the next switch or prompt, a `set -` may be an rc file's.
typeset -g _kbs_loading=l
# What `kbs completion zsh` prints. Having it here saves each new shell a process.
typeset -g _kbs_completion=@COMPLETION@
# The values that kbs saw at the last prompt or switch.
typeset -g _kbs_at="${KUBECONFIG-}" _kbs_direnv="${DIRENV_DIFF-}"
# This shell's folder of working copies, and the copies that later prompts have yet to test.
typeset -g _kbs_folder="${_kbs_folder-}" _kbs_turn=0
typeset -ga _kbs_others
# If KUBECONFIG is a list, the working copy in it.
typeset -g _kbs_listed="${_kbs_listed-}"

function kbs {
  emulate -L zsh
  if [[ ${#}:${1}:${2} == 2:completion:zsh ]]; then
    \builtin print -rn -- "$_kbs_completion"
    return
  fi
  local _kbs_word _kbs_is_value='' _kbs_command=''
  for _kbs_word in "$@"; do
    case $_kbs_is_value:$_kbs_word in
      1:*) _kbs_is_value='' ;;
      :-c | :-[qv]c | :--config-dir | :--konf-dir) _kbs_is_value=1 ;;
      :-*) ;;
      *) _kbs_command=$_kbs_word && break ;;
    esac
  done
  [[ $_kbs_command != check ]] || local -x KBS_WRAPPER=@VERSION@
  case $_kbs_command in
    @DIRECT@) "$_kbs_bin" "$@" || return ;;
    *)
      local _kbs_call=$_kbs_loading
      _kbs_loading=''
      [[ $ZSH_EVAL_CONTEXT != *file* ]] || _kbs_call+=f
      [[ $ZSH_SUBSHELL == 0 ]] || _kbs_call+=s
      _kbs_switch "$_kbs_call" "$@" || return
      ;;
  esac
}

# The binary answers on descriptor 3, which nothing that it starts can write to.
function _kbs_switch {
  emulate -L zsh
  unsetopt multios
  local _kbs_reply _kbs_line _kbs_status=0
  { _kbs_reply=$(exec "$_kbs_bin" "--wrapper=zsh:$$:$_kbs_flags$1" "${@:2}" 3>&1 1>&4 4>&-) || _kbs_status=$?; } 4>&1
  [[ $_kbs_reply == *$'\n'end ]] || return $_kbs_status
  _kbs_listed=''
  for _kbs_line in ${(f)_kbs_reply}; do
    case $_kbs_line in
      export\ *) \builtin export "${(g::)_kbs_line#export }" ;;
      unset\ *) \builtin unset -v "${_kbs_line#unset }" ;;
      folder\ *) _kbs_folder=${(g::)_kbs_line#folder } ;;
      listed\ *) _kbs_listed=${(g::)_kbs_line#listed } ;;
    esac
  done
  _kbs_at=$KUBECONFIG
  return $_kbs_status
}

# None of the tests below starts a process, and a prompt's cost does not grow with the copies.

function _kbs_is_late {
  local _kbs_copy=${_kbs_listed:-$KUBECONFIG}
  [[ $_kbs_copy == /* && -e $_kbs_copy.until && -e $_kbs_copy.now ]] || return 1
  : >|$_kbs_copy.now
  [[ ! $_kbs_copy.until -nt $_kbs_copy.now ]]
}

# Takes .base files. Each has the same modification time as its working copy, until that is written.
function _kbs_is_any_written {
  local _kbs_base
  for _kbs_base in "$@"; do
    if [[ ${_kbs_base:r} -nt $_kbs_base || ${_kbs_base:r} -ot $_kbs_base ]]; then return 0; fi
  done
  return 1
}

# The watched file that this copy's entry comes from had the time of .source-time when kbs read it.
function _kbs_is_source_written {
  [[ $1.source -nt $1.source-time || $1.source -ot $1.source-time ]]
}

function _kbs_list_copies {
  _kbs_turn=0
  _kbs_others=($_kbs_folder/*.base(NoN) ${_kbs_folder:h:h}/stable/*.base(NoN))
}

# kubectl's lock and a rename change the folder's time, and then all copies are tested. To find other
# writes, each prompt also tests a few of the copies that the shell is not on.
function _kbs_is_due {
  [[ $KUBECONFIG == "$_kbs_at" ]] || return 0
  local _kbs_copy=${_kbs_listed:-$_kbs_at}
  if [[ $_kbs_copy == /* && -e $_kbs_copy.base ]]; then
    if [[ -e $_kbs_copy.notice ]] || _kbs_is_late || _kbs_is_source_written $_kbs_copy; then return 0; fi
    if _kbs_is_any_written $_kbs_copy.base ${_kbs_copy:h:h:h}/stable/link.yaml.base; then return 0; fi
  fi
  [[ -n $_kbs_folder ]] || return 1
  if [[ ! -e $_kbs_folder/seen ]]; then
    # A kbs in another container has cleared the folder, after it was idle for a week.
    [[ $_kbs_at == "$_kbs_folder"/* && ! -e $_kbs_at ]]
    return
  fi
  if [[ $_kbs_folder -nt $_kbs_folder/seen || ${_kbs_folder:h:h}/stable -nt $_kbs_folder/seen ]]; then
    : >|$_kbs_folder/seen
    _kbs_list_copies
    _kbs_is_any_written $_kbs_others
  else
    (( _kbs_turn < $#_kbs_others )) || _kbs_list_copies
    (( _kbs_turn += 3 ))
    _kbs_is_any_written $_kbs_others[_kbs_turn-2,_kbs_turn]
  fi
}

function _kbs_hook {
  emulate -L zsh
  _kbs_loading=''
  if ! _kbs_is_due; then
    _kbs_direnv=$DIRENV_DIFF
  elif (( ${+__p9k_instant_prompt_active} )); then
    # Powerlevel10k warns of any output before the real prompt is drawn, which is after this hook.
    local _kbs_ready
    exec {_kbs_ready}</dev/null
    zle -F $_kbs_ready _kbs_after_prompt
  else
    _kbs_catch_up
  fi
}

function _kbs_after_prompt {
  emulate -L zsh
  local _kbs_ready=$1
  zle -F $_kbs_ready
  exec {_kbs_ready}<&-
  zle -I
  _kbs_catch_up
}

function _kbs_catch_up {
  local _kbs_call=''
  [[ $DIRENV_DIFF == "$_kbs_direnv" ]] || _kbs_call=d
  _kbs_switch "$_kbs_call" hook prompt || :
  _kbs_at=$KUBECONFIG _kbs_direnv=$DIRENV_DIFF
}

function _kbs_before_command {
  emulate -L zsh
  if _kbs_is_late; then _kbs_catch_up; fi
}

# In zsh, direnv acts at the `cd` and not at the prompt, so `cd DIR && kubectl` would leave the
# guards of a `kbs exec`.
function _kbs_after_cd {
  emulate -L zsh
  if [[ $KUBECONFIG != "$_kbs_at" && $DIRENV_DIFF != "$_kbs_direnv" ]]; then
    if [[ $ZSH_SUBSHELL == 0 ]]; then _kbs_catch_up; else _kbs_switch sd hook prompt || :; fi
  fi
}

function _kbs_exit {
  if [[ $ZSH_SUBSHELL == 0 ]]; then "$_kbs_bin" "--wrapper=zsh:$$:$_kbs_flags" hook exit || :; fi
}

# What add-zsh-hook does, without the time that it takes to load.
() {
  emulate -L zsh
  typeset -ga zshexit_functions precmd_functions preexec_functions
  zshexit_functions=(${zshexit_functions:#_kbs_exit} _kbs_exit)
  precmd_functions=(${precmd_functions:#_kbs_hook})
  preexec_functions=(${preexec_functions:#_kbs_before_command})
  [[ $_kbs_flags == *h* ]] || return 0
  # After direnv's hook, to see what that did, and before those that draw the prompt.
  local _kbs_after=${precmd_functions[(I)_direnv_hook]}
  precmd_functions=(${precmd_functions[1,_kbs_after]} _kbs_hook ${precmd_functions[_kbs_after+1,-1]})
  preexec_functions=(_kbs_before_command $preexec_functions)
  if [[ $KBS_SESSION == *'"has_guard":true'* ]]; then
    typeset -ga chpwd_functions
    chpwd_functions=(${chpwd_functions:#_kbs_after_cd} _kbs_after_cd)
  fi
}
# Unless it has a trap, `zsh -c` hands its process to the last command and runs no exit hook.
if (( ${+ZSH_EXECUTION_STRING} && ! ${+functions[TRAPURG]} )); then function TRAPURG { :; }; fi
if [[ $_kbs_at == */active/*/*.yaml* ]]; then _kbs_switch l -q hook start || :; fi
