//! An entry's environment variables, and the names that they may have.

use std::collections::BTreeMap;

pub type Variables = BTreeMap<String, String>;

/// Names, and why they are refused. A name that ends in `*` is a prefix.
const REFUSED: [(&str, &str); 3] = [
    ("KUBECONFIG KUBERC KBS_* HOME XDG_CONFIG_HOME DIRENV_*", "kbs depends on it"),
    (
        "PATH LD_* DYLD_* GCONV_PATH SHELL ENV BASH* ZDOTDIR FPATH MODULE_PATH PROMPT PROMPT2 PROMPT3 \
         PROMPT4 PROMPT_* RPROMPT* SPROMPT PS0 PS1 PS2 PS3 PS4 RPS1 RPS2 MAILPATH NULLCMD READNULLCMD \
         STTY STARSHIP_* EDITOR VISUAL FCEDIT PAGER LESSOPEN LESSCLOSE KUBE_EDITOR \
         KUBECTL_EXTERNAL_DIFF FZF_DEFAULT_* GIT_SSH* SSH_ASKPASS NODE_OPTIONS PYTHONPATH PYTHONHOME \
         PYTHONSTARTUP PERL5OPT PERL5LIB RUBYOPT RUBYLIB JAVA_TOOL_OPTIONS",
        "it decides which code runs",
    ),
    // Shells evaluate what is assigned to their numeric variables.
    (
        "_* IFS CDPATH PWD OLDPWD SHLVL SHELLOPTS POSIXLY_CORRECT GLOBIGNORE EXECIGNORE HISTCMD HISTFILE* \
         HISTSIZE HISTCHARS SAVEHIST MAILCHECK TMOUT UID EUID GID EGID PPID GROUPS USERNAME RANDOM SRANDOM \
         SECONDS EPOCHSECONDS EPOCHREALTIME LINENO OPTIND OPTARG COLUMNS LINES FUNCNAME FUNCNEST \
         PIPESTATUS DIRSTACK ARGC ARGV0 ERRNO TTYIDLE KEYTIMEOUT LISTMAX LOGCHECK TRY_BLOCK_* COMP_* \
         READLINE_* ZSH_* ZLE_* zsh_* fish_* FISH_VERSION path fpath cdpath manpath mailpath module_path \
         fignore prompt psvar watch histchars argv status pipestatus options commands functions aliases \
         parameters history hostname version umask precmd_functions preexec_functions chpwd_functions \
         periodic_functions zshexit_functions zshaddhistory_functions",
        "shells keep it for themselves",
    ),
];

/// The error says why an entry cannot have a variable of this name.
pub fn check_name(name: &str) -> Result<(), String> {
    let is_word = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if !is_word || !name.starts_with(|first: char| !first.is_ascii_digit()) {
        return Err("a variable's name has letters, digits and '_', and no digit first".into());
    }
    let matches = |pattern: &str| match pattern.strip_suffix('*') {
        Some(start) => name.starts_with(start),
        None => name == pattern,
    };
    match REFUSED.iter().find(|(patterns, _)| patterns.split(' ').any(matches)) {
        Some((_, reason)) => Err(format!("an entry cannot set {name}: {reason}")),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_run_code_or_break_kbs_are_refused() {
        for name in
            "AWS_PROFILE https_proxy TF_VAR_env KUBECTL_APPLYSET PATHS ENVIRONMENT".split(' ')
        {
            assert_eq!(check_name(name), Ok(()));
        }
        let refused = "PATH path PROMPT_COMMAND PS1 BASH_ENV LD_PRELOAD DYLD_X KUBECONFIG KBS_DIR \
                       _kbs_bin OPTIND fish_function_path 1A A-B A[0] É ";
        for name in refused.split(' ') {
            assert!(check_name(name).is_err(), "{name}");
        }
    }
}
