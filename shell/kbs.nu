# The kbs wrapper for Nushell. src/shell/wrapper.rs explains the flags it passes.

@COMPLETION@
# A record is not passed on to programs.
$env._kbs = {
    bin: @BINARY@
    flags: $"2@HOOK@(if $env._kbs? != null { 'r' })(if $nu.is-interactive { 'i' })"
    # Until the next switch or prompt, a `set -` may be an rc file's.
    loading: l
    # The values that kbs saw at the last prompt or switch.
    at: ($env.KUBECONFIG? | default '')
    direnv: $env.DIRENV_DIFF?
    # This shell's folder of working copies, and the copies that later prompts have yet to test.
    folder: ($env._kbs?.folder? | default '')
    others: []
    # If KUBECONFIG is a list, the working copy in it.
    listed: ($env._kbs?.listed? | default '')
    is_hooked: ($env._kbs?.is_hooked? | default false)
}

# Nushell has no descriptor 3, so the binary answers at the end of its output, after a NUL.
def --env _kbs_switch [flags: string, words: list<string>] {
    let wrapper = $"--wrapper=nu:($nu.pid):($env._kbs.flags)($flags)"
    let parts = ^$env._kbs.bin $wrapper ...$words | into binary | decode utf-8 | split row (char nul)
    mut status = '1'
    mut has_moved = false
    mut listed = ''
    for line in ($parts | skip 1 | last 1 | str join | split row "\n") {
        let parts = $line | split row --number 2 ' '
        let rest = $parts.1? | default '' | split row '\\' | each { str replace --all '\n' "\n" } | str join '\'
        match $parts.0 {
            'export' => {
                let pair = $rest | split row --number 2 '='
                load-env {($pair.0): $pair.1}
            }
            'unset' => { hide-env --ignore-errors $rest }
            'folder' => { $env._kbs.folder = $rest }
            'listed' => { $listed = $rest }
            'end' => { $has_moved = true }
            'status' => { $status = $rest }
        }
    }
    if $has_moved {
        $env._kbs.at = $env.KUBECONFIG? | default ''
        $env._kbs.listed = $listed
    }
    # A failure would drop what was just assigned.
    if $status != '0' and not $has_moved {
        print --no-newline $parts.0
        ^sh -c 'exit "$0"' $status
    }
    if $parts.0 != '' { $parts.0 | str trim --right --char "\n" }
}

# The first word that is neither an option nor its value.
def _kbs_command [words: list<string>] {
    mut is_value = false
    for word in $words {
        if not $is_value and not ($word starts-with '-') {
            return $word
        }
        $is_value = not $is_value and $word in [-c -qc -vc --config-dir --konf-dir]
    }
    ''
}

def _kbs_with_home [words: list<string>] {
    $words | each {|word| if $word starts-with '~/' { $env.HOME + ($word | str substring 1..) } else { $word } }
}

# Switch kubeconfigs
def --env --wrapped kbs [...words: string@_kbs_complete] {
    if (_kbs_command $words) == 'check' {
        KBS_WRAPPER='@VERSION@' ^$env._kbs.bin ...(_kbs_with_home $words)
    } else if (_kbs_command $words) in [@DIRECT@] {
        ^$env._kbs.bin ...(_kbs_with_home $words)
    } else {
        let flags = $env._kbs.loading
        $env._kbs.loading = ''
        _kbs_switch $flags (_kbs_with_home $words)
    }
}

# None of the tests below starts a process, and a prompt's cost does not grow with the copies.

def _kbs_time [file: string] {
    # `ls` follows no symlink.
    if ($file | path exists) { ls --all --directory ($file | path expand) | get 0?.modified }
}

def _kbs_copy [] {
    if $env._kbs.listed != '' { $env._kbs.listed } else { $env.KUBECONFIG? | default '' }
}

def _kbs_is_late [] {
    let copy = _kbs_copy
    let until = if $copy starts-with '/' { _kbs_time $"($copy).until" }
    $until != null and $until <= (date now)
}

# Takes .base files. Each has the same modification time as its working copy, until that is written.
def _kbs_is_any_written [bases: list<string>] {
    $bases | any {|base|
        let times = [(_kbs_time $base) (_kbs_time ($base | str replace --regex '\.base$' ''))]
        null not-in $times and $times.0 != $times.1
    }
}

# The watched file that this copy's entry comes from had the time of .source-time when kbs read it.
def _kbs_is_source_written [copy: string] {
    let time = _kbs_time $"($copy).source"
    $time != null and $time != (_kbs_time $"($copy).source-time")
}

def _kbs_all_copies [folders: list<string>] {
    $folders | where { path exists } | each {|folder| ls --all $folder | get name } | flatten | where { str ends-with .base }
}

# kubectl's lock and a rename change the folder's time, and then all copies are tested. To find other
# writes, each prompt also tests a few of the copies that the shell is not on.
def --env _kbs_is_due [] {
    let at = $env._kbs.at
    if ($env.KUBECONFIG? | default '') != $at { return true }
    let copy = _kbs_copy
    if $copy starts-with '/' and ($"($copy).base" | path exists) {
        if ($"($copy).notice" | path exists) or (_kbs_is_late) or (_kbs_is_source_written $copy) { return true }
        let link = $copy | path dirname --num-levels 3 | path join stable link.yaml.base
        if (_kbs_is_any_written [$"($copy).base" $link]) { return true }
    }
    let seen = if $env._kbs.folder != '' { _kbs_time $"($env._kbs.folder)/seen" }
    # A kbs in another container may have cleared the folder, after it was idle for a week.
    if $seen == null { return ($at != '' and ($at | path dirname) == $env._kbs.folder and not ($at | path exists)) }
    let folders = [$env._kbs.folder ($env._kbs.folder | path dirname --num-levels 2 | path join stable)]
    if ($folders | any {|folder| (_kbs_time $folder | default $seen) > $seen }) {
        touch $"($env._kbs.folder)/seen"
        return (_kbs_is_any_written (_kbs_all_copies $folders))
    }
    if ($env._kbs.others | is-empty) { $env._kbs.others = _kbs_all_copies $folders }
    let turn = $env._kbs.others | first 3
    $env._kbs.others = $env._kbs.others | skip 3
    _kbs_is_any_written $turn
}

def --env _kbs_catch_up [] {
    let flags = if $env.DIRENV_DIFF? == $env._kbs.direnv { '' } else { 'd' }
    try { _kbs_switch $flags [hook prompt] }
    $env._kbs.at = $env.KUBECONFIG? | default ''
}

def --env _kbs_hook [] {
    $env._kbs.loading = ''
    if (_kbs_is_due) { _kbs_catch_up }
    $env._kbs.direnv = $env.DIRENV_DIFF?
}

if 'h' in $env._kbs.flags and not $env._kbs.is_hooked {
    $env._kbs.is_hooked = true
    $env.config.hooks.pre_prompt = $env.config.hooks.pre_prompt | append {|| _kbs_hook }
    $env.config.hooks.pre_execution = $env.config.hooks.pre_execution | append {||
        if (_kbs_is_late) { _kbs_catch_up }
    }
}
if $env._kbs.at =~ '/active/.*/.*\.yaml(:|$)' { try { _kbs_switch l [-q hook start] } }
