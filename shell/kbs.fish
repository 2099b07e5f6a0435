# The kbs wrapper for fish 3.6 and later. src/shell/wrapper.rs explains the flags it passes.

set -g _kbs_flags 2@HOOK@
set -q _kbs_bin; and set _kbs_flags {$_kbs_flags}r
status is-interactive; and set _kbs_flags {$_kbs_flags}i
set -g _kbs_bin @BINARY@
# Until the next switch or prompt, a `set -` may be an rc file's.
set -g _kbs_loading l
# What `kbs completion fish` prints. Having it here saves each new shell a process.
set -g _kbs_completion @COMPLETION@
# The values that kbs saw at the last prompt or switch.
set -g _kbs_at "$KUBECONFIG"
set -g _kbs_direnv "$DIRENV_DIFF"
set -g _kbs_pwd $PWD
# This shell's folder of working copies, and the copies that later prompts have yet to test.
set -g _kbs_folder "$_kbs_folder"
set -g _kbs_turns 0
# If KUBECONFIG is a list, the working copy in it.
set -q _kbs_listed; or set -g _kbs_listed

function kbs --description 'Switch kubeconfigs'
    if test "$argv" = 'completion fish'
        builtin printf %s $_kbs_completion
        return
    end
    set -l words $argv
    while string match -q -- '-*' "$words[1]"
        if contains -- $words[1] -c -qc -vc --config-dir --konf-dir
            set -e words[1]
        end
        set -e words[1]
    end
    test "$words[1]" = check; and set -lx KBS_WRAPPER @VERSION@
    if not contains -- "$words[1]" @DIRECT@
        set -l flags $_kbs_loading
        set -g _kbs_loading ''
        test (status current-command) = kbs; or set flags {$flags}f
        status is-command-substitution; and set flags {$flags}s
        # direnv would see a `cd` only at the prompt, and then take back a switch that came after it.
        if test $PWD != $_kbs_pwd; and functions -q __direnv_export_eval
            __direnv_export_eval
        end
        _kbs_switch $flags $argv
    else
        $_kbs_bin $argv
    end
end

# The binary answers on descriptor 3, which nothing that it starts can write to.
function _kbs_switch
    $_kbs_bin "--wrapper=fish:$fish_pid:$_kbs_flags$argv[1]" $argv[2..] 3>| read -lz _kbs_reply
    set -l _kbs_status $pipestatus[1]
    string match -q -- '*'\nend\n "$_kbs_reply"; or return $_kbs_status
    set -g _kbs_listed
    for _kbs_line in (string split -n \n -- $_kbs_reply)
        string match -qr '^(?<_kbs_verb>\w+) (?<_kbs_rest>.*)' -- $_kbs_line; or continue
        switch $_kbs_verb
            case export
                set -l _kbs_pair (string split -m1 = -- $_kbs_rest)
                set -gx -- $_kbs_pair[1] (builtin printf '%b\0' $_kbs_pair[2] | string split0)
            case unset
                set -eg -- $_kbs_rest
            case folder
                set -g _kbs_folder (builtin printf %b $_kbs_rest)
            case listed
                set -g _kbs_listed (builtin printf %b $_kbs_rest)
        end
    end
    set -g _kbs_at "$KUBECONFIG"
    return $_kbs_status
end

# None of the tests below starts a process, and a prompt's cost does not grow with the copies.

function _kbs_is_late
    set -l copy $_kbs_listed "$KUBECONFIG"
    test -n "$copy[1]" -a -e "$copy[1].until" -a -e "$copy[1].now"; or return 1
    true >"$copy[1].now"
    not test "$copy[1].until" -nt "$copy[1].now"
end

# A working copy has the time of its .base file until something writes to it.
function _kbs_is_any_written
    for copy in $argv
        if test $copy -nt $copy.base -o $copy -ot $copy.base
            test -e $copy -a -e $copy.base; and return 0
        end
    end
    return 1
end

# The watched file that this copy's entry comes from had the time of .source-time when kbs read it.
function _kbs_is_source_written --argument-names copy
    test -e $copy.source; and test $copy.source -nt $copy.source-time -o $copy.source -ot $copy.source-time
end

function _kbs_all_copies
    set -l bases $_kbs_folder/*.base $_kbs_folder/../../stable/*.base
    path change-extension '' -- $bases
end

# fish copies a whole list to read one item, so each turn has a variable of its own.
function _kbs_deal_turns
    set -g _kbs_turns 0
    # `read` drops a last group that is not full.
    printf '%s\n' (_kbs_all_copies) '' '' | while read -lL first second third
        set -g _kbs_turns (math $_kbs_turns + 1)
        set -g _kbs_turn_$_kbs_turns $first $second $third
    end
end

# kubectl's lock and a rename change the folder's time, and then all copies are tested. To find other
# writes, each prompt also tests a few of the copies that the shell is not on.
function _kbs_is_due
    test "$KUBECONFIG" = "$_kbs_at"; or return 0
    set -l copy $_kbs_listed "$_kbs_at"
    if test -n "$copy[1]" -a -e "$copy[1].base"
        if test -e $copy[1].notice; or _kbs_is_late; or _kbs_is_source_written $copy[1]
            return 0
        end
        _kbs_is_any_written $copy[1] $_kbs_folder/../../stable/link.yaml; and return 0
    end
    set -l seen $_kbs_folder/seen
    test -n "$_kbs_folder"; or return 1
    if not test -e $seen
        # A kbs in another container has cleared the folder, after it was idle for a week.
        test (path dirname -- "$_kbs_at") = $_kbs_folder -a ! -e "$_kbs_at"
        return
    end
    if test $_kbs_folder -nt $seen -o $_kbs_folder/../../stable -nt $seen
        true >$seen
        _kbs_is_any_written (_kbs_all_copies)
    else
        test $_kbs_turns -gt 0; or _kbs_deal_turns
        set -l turn _kbs_turn_$_kbs_turns
        set -g _kbs_turns (math $_kbs_turns - 1)
        _kbs_is_any_written $$turn
    end
end

function _kbs_catch_up
    set -l flags ''
    test "$DIRENV_DIFF" = "$_kbs_direnv"; or set flags d
    _kbs_switch $flags hook prompt
    set -g _kbs_at "$KUBECONFIG"
end

function _kbs_hook
    set -g _kbs_loading ''
    _kbs_is_due; and _kbs_catch_up
    set -g _kbs_direnv "$DIRENV_DIFF"
    set -g _kbs_pwd $PWD
end

function _kbs_listen
    function _kbs_at_prompt --on-event fish_prompt
        _kbs_hook
    end
end

if string match -q '*h*' $_kbs_flags
    _kbs_listen
    # Handlers run in the order in which they were defined, and this one has to follow direnv's.
    function _kbs_before_first_command --on-event fish_preexec
        functions -e _kbs_before_first_command
        _kbs_listen
    end

    function _kbs_before_command --on-event fish_preexec
        if test "$KUBECONFIG" != "$_kbs_at"; or _kbs_is_late
            _kbs_catch_up
        end
    end
end

function _kbs_exit --on-event fish_exit
    $_kbs_bin "--wrapper=fish:$fish_pid:$_kbs_flags" hook exit
end

if string match -q -- '*/active/*/*.yaml*' $_kbs_at
    _kbs_switch l -q hook start
end
