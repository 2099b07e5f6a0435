//! Parses the few command lines that run at every switch, prompt, Tab and shell start without clap,
//! whose set-up takes a sixth of their time. Every other line, and every mistake, is left to clap.

use clap::ValueEnum;

use super::args;
use super::commands::{Command, current, hook, list, ns, prompt, scripts, set};

pub fn parse(words: &[&str]) -> Option<Command> {
    fn value<T: ValueEnum>(word: &str) -> Option<T> {
        T::from_str(word, false).ok()
    }
    Some(match *words {
        ["set", name] if name == "-" || !name.starts_with('-') => {
            Command::Set(set::Set { name: Some(name.into()), ..Default::default() })
        }
        ["ns", name] => Command::Ns(ns::Ns {
            namespace: Some(args::namespace(name).ok()?),
            ..Default::default()
        }),
        ["list"] => Command::List(list::List::default()),
        ["current"] => Command::Current(current::Current::default()),
        ["prompt"] => Command::Prompt(prompt::Prompt::default()),
        ["prompt", "--shell", shell] => {
            Command::Prompt(prompt::Prompt { shell: Some(value(shell)?), ..Default::default() })
        }
        ["shellwrapper", shell] => {
            Command::Shellwrapper(scripts::WrapperScript { shell: value(shell)?, no_hook: false })
        }
        ["completion", shell] => {
            Command::Completion(scripts::CompletionScript { shell: value(shell)? })
        }
        ["complete", shell, "--", line, ref replaced @ ..] => {
            Command::Complete(scripts::Complete {
                shell: value(shell)?,
                line: line.into(),
                replaced: replaced.concat(),
            })
        }
        ["hook", event] => Command::Hook(hook::Hook { event: value(event)? }),
        _ => return None,
    })
}
