use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::invocation::Invocation;
use crate::cli::outcomes::report;
use crate::cli::{args, complete};
use crate::failure::{fail, usage_error};
use crate::shell::dialect::typed;
use crate::shell::position;
use crate::sources::intake::{self, Options};
use crate::sources::{Input, Inputs};
use crate::store::{ImportOptions, Origin, Outcome, Status, labels};
use crate::system::environment;
use crate::system::files::{self, Stamp};
use crate::{text, ui};

#[derive(Args)]
#[command(
    after_help = "Importing the same context again updates its entry. If a name is taken by something else, both \
are kept. `kbs undo` takes an import back.

Examples:
  kbs import                                  what kubectl would load now
  kbs import ~/Downloads/*.yaml -l env=dev
  ssh host cat /etc/rancher/k3s/k3s.yaml | kbs import - -n lab
  kbs import --command 'kind get kubeconfig'"
)]
pub struct Import {
    /// Files, folders, or - for stdin [default: $KUBECONFIG, or ~/.kube/config]
    #[arg(value_name = "FILE", add = complete::files())]
    paths: Vec<PathBuf>,
    /// Import what this shell command prints; `kbs sync` runs it again
    #[arg(long, conflicts_with_all = ["paths", "moves"])]
    command: Option<String>,
    /// Import only the context of this name; may be repeated
    #[arg(long = "context", value_name = "NAME")]
    contexts: Vec<String>,
    /// The entry's name [default: the context's, unless that is generic or taken]
    #[arg(short, long, value_parser = args::entry_name)]
    name: Option<String>,
    /// Use the cluster's own name out of an EKS or GKE name, or the host's first label; `kbs rename --short --always` makes short names the rule
    #[arg(short, long, conflicts_with = "name")]
    short: bool,
    /// Labels for the entries
    #[arg(short, long, value_name = "K=V", value_delimiter = ',', value_parser = labels::parse_pair, add = complete::labels())]
    labels: Vec<(String, String)>,
    /// Reach the clusters through this http, https or socks5 proxy
    #[arg(short, long, value_name = "URL")]
    proxy_url: Option<String>,
    /// Replace an entry that has the name, in place of keeping both
    #[arg(long)]
    overwrite: bool,
    /// Copy certificate and key files into the entries
    #[arg(long)]
    embed: bool,
    /// Delete each file once all of it is in the store; implies --embed
    #[arg(short, long = "move", short_alias = 'd', alias = "delete")]
    moves: bool,
    /// Only say what would happen
    #[arg(long)]
    dry_run: bool,
}

impl Import {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        labels::misspellings(&self.labels).for_each(ui::warn);
        self.proxy_url.as_deref().map(args::check_proxy_url).transpose()?;
        let store = invocation.store_for(self.dry_run)?;
        let mut inputs = Inputs::new(store.root(), ui::report);
        let mut has_failed = !self.gather(&mut inputs)?;
        let options = Options {
            import: ImportOptions {
                name: self.name.clone(),
                short: self.short,
                labels: self.labels.iter().cloned().collect(),
                overwrite: self.overwrite,
                ..ImportOptions::default()
            },
            contexts: self.contexts.clone(),
            embed: self.embed || self.moves,
            proxy_url: self.proxy_url.clone().unwrap_or_default(),
        };
        check_choice(&inputs.list, &options)?;
        let obstacles: Vec<_> = inputs
            .list
            .iter_mut()
            .map(|input| self.moves.then(|| prepare_move(input, &options)).flatten())
            .collect();

        let outcomes = intake::import(&store, &inputs.list, &options)?;
        let stored = |outcome: &&Outcome| outcome.status != Status::Skipped;
        report(outcomes.iter().flatten(), self.dry_run);
        for ((input, outcomes), obstacle) in inputs.list.iter().zip(&outcomes).zip(obstacles) {
            let result = match outcomes.iter().filter(stored).count() {
                0 if input.is_named && (!outcomes.is_empty() || self.contexts.is_empty()) => {
                    Err(yields_nothing(input, outcomes))
                }
                0 => Ok(()),
                _ if self.moves => {
                    self.delete(input, obstacle.or_else(|| outcomes.iter().find_map(unstored)))
                }
                _ => Ok(()),
            };
            has_failed |= result.map_err(ui::report_error).is_err();
        }
        match outcomes.iter().flatten().filter(stored).collect::<Vec<_>>()[..] {
            [] if !inputs.list.is_empty() && !has_failed => {
                return Err(fail("nothing was imported", "check that the files hold contexts"));
            }
            [] => {}
            _ if self.dry_run => {}
            [only] => ui::status(format_args!("Next: kbs set {}", typed(&only.name))),
            _ => ui::status("Next: kbs set"),
        }
        ui::fail_if(has_failed)
    }

    /// False if a path could not be read; the others are imported all the same.
    fn gather(&self, inputs: &mut Inputs) -> Result<bool> {
        if let Some(command) = self.command.clone() {
            inputs
                .add_origin(Origin::Command { command, folder: environment::working_folder()? })?;
        } else if self.paths.is_empty() {
            let files = environment::kubeconfigs()?;
            inputs.add_merged(files.clone())?;
            if inputs.list.is_empty() && position::working_copy().is_some() {
                ui::status(
                    "This shell's kubeconfig is from the store already; name a file, as in `kbs import ~/.kube/config`.",
                );
            } else if inputs.list.is_empty() {
                let cause = format!(
                    "there is no kubeconfig at {}",
                    text::some_of(files.iter().map(environment::tilde))
                );
                return Err(fail(cause, "name one: kbs import FILE"));
            }
        }
        let failures = self.paths.iter().filter_map(|path| inputs.add_path(path).err());
        Ok(failures.map(ui::report_error).count() == 0)
    }

    fn delete(&self, input: &Input, obstacle: Option<String>) -> Result<()> {
        let Some((path, stamp)) = &input.file else {
            return match input.update.origin.files() {
                [] => Ok(()),
                _ => Err(fail(
                    "kept the files of the KUBECONFIG list",
                    "name each file that is to be moved",
                )),
            };
        };
        let has_changed = Stamp::try_at(path)?.is_some_and(|now| now != *stamp);
        let change = has_changed.then(|| "it has changed since it was read".into());
        if let Some(obstacle) = obstacle.or(change) {
            return Err(fail(
                format!("kept {}: {obstacle}", path.display()),
                "delete it yourself if you need nothing more from it",
            ));
        }
        if !self.dry_run {
            files::remove_outside_root(path, files::Permission::Moved)?;
        }
        ui::status(format_args!(
            "{} {}",
            if self.dry_run { "Would delete" } else { "Deleted" },
            environment::tilde(path)
        ));
        Ok(())
    }
}

/// Refuses a `--context` that names nothing, and a `--name` for several contexts.
fn check_choice(inputs: &[Input], options: &Options) -> Result<()> {
    let configs = inputs.iter().flat_map(|input| &input.update.found.configs);
    let names: Vec<_> =
        configs.flat_map(|config| config.contexts.iter()).map(|context| &context.name).collect();
    if let Some(missing) =
        options.contexts.iter().find(|wanted| !inputs.is_empty() && !names.contains(wanted))
    {
        return Err(fail(
            format!("no context is named '{missing}'"),
            format!("the contexts are: {}", text::some_of(names)),
        ));
    }
    let chosen: Vec<_> = names.into_iter().filter(|name| options.wants(name)).collect();
    if options.import.name.is_some() && chosen.len() > 1 {
        let hint = format!("choose one with --context: {}", text::some_of(&chosen));
        return Err(usage_error(
            format!("--name fits one context, and there are {}", chosen.len()),
            hint,
        ));
    }
    Ok(())
}

/// Returns the reason if `--move` must not delete the file. Otherwise it marks the source as moved,
/// so that `sync` does not look for it.
fn prepare_move(input: &mut Input, options: &Options) -> Option<String> {
    let (path, _) = input.file.as_ref()?;
    let update = &mut input.update;
    let configs = &update.found.configs;
    let leftovers: Vec<_> =
        configs.iter().flat_map(|config| config.leftovers().describe()).collect();
    if update.origin.files().is_empty() {
        Some("it is one of kbs's own files".into())
    } else if !leftovers.is_empty() {
        Some(format!("no entry holds its {}", text::some_of(leftovers)))
    } else if configs
        .iter()
        .flat_map(|config| config.contexts.iter())
        .any(|context| !options.wants(&context.name))
    {
        Some("it holds other contexts too".into())
    } else if update.found.has_more {
        Some("it holds more than a kubeconfig".into())
    } else {
        update.origin = Origin::Moved(path.clone());
        None
    }
}

fn unstored(outcome: &Outcome) -> Option<String> {
    match outcome.status {
        Status::Skipped => Some(format!("'{}' was skipped", outcome.name)),
        _ if outcome.is_overwritten => {
            Some(format!("'{}' took another file's version of its context", outcome.name))
        }
        _ => outcome
            .keeps_credential
            .then(|| format!("'{}' did not take its credential", outcome.name)),
    }
}

fn yields_nothing(input: &Input, outcomes: &[Outcome]) -> anyhow::Error {
    let origin = input
        .file
        .as_ref()
        .map_or_else(|| input.update.origin.to_string(), |(path, _)| path.display().to_string());
    match outcomes.first() {
        Some(skipped) if ui::is_silent() => {
            anyhow::anyhow!("no context could be imported: {}", skipped.note)
        }
        Some(_) => anyhow::anyhow!("{origin}: no context could be imported"),
        None => fail(
            format!("{origin} holds no context"),
            "add one with `kubectl config set-context`, or use `kbs new`",
        ),
    }
}
