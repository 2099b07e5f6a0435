//! The flags and values that several commands share.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser};

use super::commands::{Command, shortcut};
use super::ui::Verbosity;
use super::{complete, environment};
use crate::cluster::Settings;
use crate::store::labels::{self, Selector};
use crate::store::{Target, names};

/// Switch kubeconfigs: one file a context, one working copy a shell
#[derive(Parser)]
#[command(name = "kbs", bin_name = "kbs", version, max_term_width = 100)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// Where kbs keeps its files [default: $KBS_DIR, or ~/.config/kbs]
    #[arg(short, long, global = true, alias = "konf-dir", value_name = "DIR")]
    #[arg(help_heading = GLOBAL, add = complete::files())]
    pub config_dir: Option<PathBuf>,
    /// Print only data and errors
    #[arg(short = 'q', long, global = true, alias = "quiet", help_heading = GLOBAL)]
    silent: bool,
    /// Say what is read and written
    #[arg(short, long, global = true, help_heading = GLOBAL)]
    verbose: bool,
}

pub const GLOBAL: &str = "Global options";

impl Cli {
    pub fn from_words(words: &[OsString]) -> Result<Self, clap::Error> {
        let by_shortcut = || {
            let words =
                words.iter().skip(1).map(|word| word.to_str()).collect::<Option<Vec<_>>>()?;
            let silent = matches!(words[..], ["--silent" | "-q", ..]);
            let command = Some(shortcut::parse(&words[usize::from(silent)..])?);
            Some(Self { command, config_dir: None, silent, verbose: false })
        };
        by_shortcut().map_or_else(|| Self::try_parse_from(words), Ok)
    }

    pub fn verbosity(&self) -> Verbosity {
        match (self.verbose, self.silent) {
            (true, _) => Verbosity::Verbose,
            (_, true) => Verbosity::Silent,
            _ => Verbosity::Normal,
        }
    }
}

#[derive(Args, Default)]
pub struct SelectorArg {
    /// Only entries with these labels: env=prod, env!=prod, 'env in (a,b)', team, '!team'
    #[arg(short = 'l', long, add = complete::labels())]
    pub selector: Option<Selector>,
}

impl SelectorArg {
    pub fn with(self, patterns: Vec<String>) -> Target {
        Target { patterns, selector: self.selector }
    }
}

#[derive(Args, Default)]
pub struct TargetArgs {
    /// Names, or globs with * and ?
    #[arg(value_name = "TARGET", add = complete::entries())]
    patterns: Vec<String>,
    #[command(flatten)]
    selector: SelectorArg,
}

impl From<TargetArgs> for Target {
    fn from(args: TargetArgs) -> Self {
        args.selector.with(args.patterns)
    }
}

#[derive(Args, Default)]
pub struct NetworkArgs {
    /// The time limit for each request [default: 5s]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    timeout: Option<Duration>,
}

impl NetworkArgs {
    pub fn settings(&self) -> Settings {
        let timeout = self.timeout.unwrap_or(Duration::from_secs(5));
        Settings { timeout, proxies: environment::proxies(), path: environment::path() }
    }
}

pub fn duration(text: &str) -> Result<Duration, String> {
    let days = jiff::SpanRelativeTo::days_are_24_hours();
    let length = text.parse::<jiff::Span>().and_then(|span| span.to_duration(days)?.try_into());
    let is_sane = |length: &Duration| !length.is_zero() && length.as_secs() <= 365 * 86_400;
    length.ok().filter(is_sane).ok_or("write a time of up to a year, such as 5s, 15m or 2h".into())
}

pub fn namespace(text: &str) -> Result<String, String> {
    let rule = "a namespace is up to 63 lower-case letters, digits and inner '-'";
    labels::is_dns_label(text).then(|| text.into()).ok_or(rule.into())
}

pub fn entry_name(text: &str) -> Result<String, String> {
    match text {
        "-" => Err("'-' stands for the previous entry".into()),
        _ => names::validate(text).map(|()| text.into()),
    }
}

/// Checked here and not by clap, whose message would repeat a password in the URL.
pub fn check_proxy_url(text: &str) -> anyhow::Result<()> {
    let is_proxy =
        |url: url::Url| url.has_host() && ["http", "https", "socks5"].contains(&url.scheme());
    if text.parse().is_ok_and(is_proxy) {
        return Ok(());
    }
    Err(super::ui::misuse(
        "--proxy-url is not an http, https or socks5 URL",
        "write one such as socks5://127.0.0.1:1080",
    ))
}
