use std::time::SystemTime;

use anyhow::Result;
use clap::{Args, ColorChoice};

use crate::cli::entries::or_default;
use crate::cli::invocation::Invocation;
use crate::guard::Writes;
use crate::shell::dialect::ShellKind;
use crate::shell::position::{self, Position};
use crate::store::{Summary, labels};
use crate::system::{clock, environment};
use crate::text::printable;
use crate::ui;

const DEFAULT: &str = "{name}:{namespace}{read-only}{time-left}{shared}";
const DEFAULT_COLOURED: &str =
    "{cyan}{name}{reset}:{blue}{namespace}{green}{read-only}{yellow}{time-left}{shared}";
const STYLES: [(&str, u8); 11] = [
    ("reset", 0),
    ("bold", 1),
    ("dim", 2),
    ("black", 30),
    ("red", 31),
    ("green", 32),
    ("yellow", 33),
    ("blue", 34),
    ("magenta", 35),
    ("cyan", 36),
    ("white", 37),
];
const RED: u8 = 31;

#[derive(Args, Default)]
#[command(after_help = "Fields:   {name} {namespace} {cluster} {user} {server} {label:KEY}
Markers, which are empty unless they apply:
  {read-only}  the shell is read-only, or must confirm writes
  {time-left}  the time that is left under `kbs set --for`
  {shared}     another terminal can change this shell's kubeconfig
Styles:   {red} {green} {yellow} {blue} {magenta} {cyan} {black} {white} {bold} {dim} {reset}

Write {{ for a brace. A protected entry is printed in red. If there is no context, or after an \
error, kbs prints nothing and exits with status 0.

Examples:
  bash   PS1='$(kbs prompt --shell bash) \\w \\$ '
  zsh    setopt prompt_subst; PROMPT='$(kbs prompt --shell zsh) %~ %# '")]
pub struct Prompt {
    /// What to print [default: $KBS_PROMPT_FORMAT, or {name}:{namespace} and the markers]
    #[arg(short, long, allow_hyphen_values = true)]
    pub format: Option<String>,
    /// Escape text and colours for this shell's prompt
    #[arg(long)]
    pub shell: Option<ShellKind>,
    /// When to colour; auto is with --shell, on a terminal, or if the format names a style
    #[arg(long, value_name = "WHEN", value_enum, default_value_t)]
    pub color: ColorChoice,
    /// Print nothing; exit 0 on a working copy and 1 on a shared kubeconfig
    #[arg(long)]
    pub check: bool,
}

struct Marks {
    is_shared: bool,
    writes: Option<Writes>,
    /// As it is printed, or empty.
    time_left: String,
}

impl Prompt {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let is_shared = position::working_copy()
            .is_none_or(|copy| copy.kind().holds_all_entries() || !copy.exists());
        if self.check {
            return ui::fail_if(is_shared);
        }
        ui::set_verbosity(ui::Verbosity::Silent);
        let Ok(Some(position)) = Position::locate() else { return Ok(()) };
        let entry = invocation.shells_store().and_then(|store| position.summary(&store));
        let entry = entry.unwrap_or_else(|_| Summary::of_context(&position.context));
        let deadline = position.copy.as_ref().and_then(|copy| copy.header.deadline);
        let time_left =
            deadline.map(|deadline| time_left(deadline, clock::now())).unwrap_or_default();
        let marks = Marks { is_shared, writes: position.writes(), time_left };
        let _ = ui::data(self.render(&entry, &marks) + "\n");
        Ok(())
    }

    fn render(&self, entry: &Summary, marks: &Marks) -> String {
        let format = self.format.clone().or_else(|| environment::text("KBS_PROMPT_FORMAT"));
        let names_style = || {
            STYLES.iter().any(|(name, _)| {
                format.as_ref().is_some_and(|format| format.contains(&format!("{{{name}}}")))
            })
        };
        let has_colour = match self.color {
            ColorChoice::Auto => {
                environment::text("NO_COLOR").is_none()
                    && (self.shell.is_some() || names_style() || ui::stdout_is_terminal())
            }
            choice => choice == ColorChoice::Always,
        };
        let is_protected = labels::is_protected(&entry.labels);
        let mut rest =
            format.as_deref().unwrap_or(if has_colour { DEFAULT_COLOURED } else { DEFAULT });
        let mut is_styled = has_colour && is_protected;
        let mut line = if is_styled { self.code(RED) } else { String::new() };
        while let Some((text, after)) = rest.split_once('{') {
            line += &text.replace("}}", "}");
            let (token, end) = after.split_once('}').unwrap_or_default();
            rest = end;
            if let Some(value) = field(token, entry, marks) {
                let value = printable(value);
                line += &if self.shell == Some(ShellKind::Zsh) {
                    value.replace('%', "%%").into()
                } else {
                    value
                };
            } else if let Some((_, code)) = STYLES.iter().find(|(name, _)| *name == token) {
                if has_colour && !is_protected {
                    line += &self.code(*code);
                    is_styled = true;
                }
            } else {
                line.push('{');
                rest = after.strip_prefix('{').unwrap_or(after);
            }
        }
        line + &rest.replace("}}", "}") + &if is_styled { self.code(0) } else { String::new() }
    }

    /// Returns an escape code, marked for the shell as having no width so that line editing works.
    fn code(&self, code: u8) -> String {
        match self.shell {
            Some(ShellKind::Bash) => format!("\x01\x1b[{code}m\x02"),
            Some(ShellKind::Zsh) => format!("%{{\x1b[{code}m%}}"),
            _ => format!("\x1b[{code}m"),
        }
    }
}

fn field<'a>(token: &str, entry: &'a Summary, marks: &'a Marks) -> Option<&'a str> {
    Some(match token {
        "name" => &entry.name,
        "namespace" => or_default(&entry.namespace),
        "cluster" => &entry.cluster,
        "user" => &entry.user,
        "server" => &entry.server,
        "time-left" => &marks.time_left,
        "shared" if marks.is_shared => " (shared)",
        "read-only" if marks.writes == Some(Writes::Refused) => " (read-only)",
        "read-only" if marks.writes == Some(Writes::Confirmed) => " (confirm-writes)",
        "shared" | "read-only" => "",
        _ => entry.labels.get(token.strip_prefix("label:")?).map_or("", String::as_str),
    })
}

fn time_left(deadline: SystemTime, now: SystemTime) -> String {
    match deadline.duration_since(now).map(|left| left.as_secs()) {
        Err(_) => " (time is up)".into(),
        Ok(seconds @ ..60) => format!(" ({seconds}s left)"),
        Ok(seconds @ ..3_600) => format!(" ({}m left)", seconds / 60),
        Ok(seconds) => format!(" ({}h{:02}m left)", seconds / 3_600, seconds / 60 % 60),
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn the_time_left_is_rounded_down() {
        let now = SystemTime::UNIX_EPOCH + Duration::from_secs(100);
        for (seconds, expected) in
            [(59, " (59s left)"), (899, " (14m left)"), (7_500, " (2h05m left)")]
        {
            assert_eq!(time_left(now + Duration::from_secs(seconds), now), expected);
        }
        assert_eq!(time_left(SystemTime::UNIX_EPOCH, now), " (time is up)");
    }
}
