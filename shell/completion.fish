# Tab completion of kbs for fish.

set -g _kbs_completer @BINARY@

function _kbs_complete
    set -l offers ($_kbs_completer complete fish -- (commandline -cp | string collect) 2>/dev/null)
    if test "$offers" = ':files :command'
        complete -C (commandline -cp | string collect | string replace -r -- '(?s)^.*?\s--\s+' '' | string collect)
    else if test "$offers[1]" = :files
        # A command that does not exist gets fish's own completion of files.
        complete -C "_kbs_files "(commandline -ct)
    else
        string join -- \n $offers
    end
end

complete -e -c kbs
complete -c kbs -f -a '(_kbs_complete)'
