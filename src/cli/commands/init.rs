use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;
use clap::{Args, ValueEnum};

use crate::cli::invocation::Invocation;
use crate::cli::{entries, outcomes};
use crate::failure::fail;
use crate::kubeconfig::Context;
use crate::root::Root;
use crate::shell::dialect::{PromptHook, ShellKind};
use crate::shell::rc_file::RcFile;
use crate::shell::session::Session;
use crate::shell::start::usual;
use crate::sources::Inputs;
use crate::sources::foreign::ForeignStore;
use crate::sources::intake::{self, Options};
use crate::store::{ImportOptions, Outcome, Status, Store};
use crate::system::{environment, files};
use crate::ui::table::Columns;
use crate::{active, text, ui};

#[derive(Args)]
#[command(
    after_help = "kbs imports the kubeconfigs in $KUBECONFIG, in ~/.kube, and in the stores of konf and \
kubeconfig-bikeshed, without changing those files. It then keeps importing what other programs add to \
~/.kube/config. It shows a summary and asks first; --verbose lists every context."
)]
pub struct Init {
    /// The shell to set up [default: $SHELL]
    #[arg(long)]
    shell: Option<ShellKind>,
    /// Do not ask for confirmation
    #[arg(short, long)]
    yes: bool,
    /// Remove the lines from the rc file, and show what else is left to uninstall
    #[arg(long)]
    remove: bool,
    /// Only print what would change
    #[arg(long)]
    dry_run: bool,
}

impl Init {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let shell = self.shell.or_else(ShellKind::of_user);
        let shell = shell.ok_or_else(|| {
            fail("SHELL does not name bash, zsh, fish or nu", "name one with --shell")
        })?;
        let rc_file = RcFile::of(shell)?;
        let shown = environment::tilde(&rc_file.path);
        if self.remove {
            return self.remove(&rc_file, invocation);
        }

        let options = Options {
            import: ImportOptions { only_new: true, ..Default::default() },
            ..Default::default()
        };
        let preview = invocation.preview()?;
        let inputs = find_kubeconfigs(&preview)?;
        let mut planned: Vec<_> =
            intake::import(&preview, &inputs.list, &options)?.into_iter().flatten().collect();
        planned.retain(|outcome| outcome.status != Status::Unchanged);
        let imports = planned.iter().any(|outcome| outcome.status != Status::Skipped);
        let lines = rc_lines(shell, invocation)?;
        let is_loaded =
            if shell == ShellKind::Nu { rc_file.has_lines(&lines) } else { rc_file.loads_kbs() };
        let lines = (!is_loaded).then_some(lines);
        if !imports && lines.is_none() {
            let store = invocation.store_for(self.dry_run)?;
            store.watch_usual_file()?;
            usual::record(&store)?;
            ui::status(format_args!(
                "All is set up: {shown} loads kbs, and there is nothing new to import."
            ));
            return Ok(());
        }
        preview_import(&planned);
        if let Some(lines) = &lines {
            show_lines(&rc_file, lines);
        }
        if self.dry_run {
            ui::status(ui::DRY_RUN);
            return Ok(());
        }
        if !self.yes {
            ui::confirm("these changes need confirmation", "Go on?", "--yes")?;
        }

        let store = invocation.store()?;
        intake::import(&store, if imports { &inputs.list } else { &[] }, &options)?;
        store.watch_usual_file()?;
        usual::record(&store)?;
        let by_hand = |error| fail(error, "add the lines above to your rc file yourself");
        if let Some(lines) = &lines {
            // It may have changed while the user was asked.
            RcFile::of(shell).and_then(|rc_file| rc_file.add(lines)).map_err(by_hand)?;
        }
        let first = if lines.is_some() {
            format!("Open a new terminal or run `{}`, then", rc_file.restart_command(shell))
        } else {
            "Next".into()
        };
        let next = if store.index()?.entries.is_empty() { "kbs import FILE" } else { "kbs set" };
        ui::status(format_args!("Done. {first}: {next}"));
        Ok(())
    }

    fn remove(&self, rc_file: &RcFile, invocation: &Invocation) -> Result<()> {
        let shown = environment::tilde(&rc_file.path);
        if !self.dry_run {
            rc_file.remove()?;
            invocation.store()?.leave_usual_file()?;
        }
        ui::status(match (rc_file.block(), self.dry_run) {
            (None, _) => format!("{shown} has no lines from `kbs init`."),
            (Some(_), true) => format!("Would remove the lines of `kbs init` from {shown}."),
            (Some(_), false) => format!("Removed the lines of `kbs init` from {shown}."),
        });
        ui::status("To uninstall kbs completely, run these in order:");
        let steps = uninstall_steps(rc_file, invocation)?;
        let columns = Columns::of(&steps);
        for step in &steps {
            ui::status(format_args!("  {}", columns.line(step)));
        }
        ui::status("Then close the terminals that are open: their KUBECONFIG is in the store.");
        if self.dry_run {
            ui::status(ui::DRY_RUN);
        }
        Ok(())
    }
}

/// Each step is a command and a comment on it. `removed` is the rc file that has been dealt with.
fn uninstall_steps(removed: &RcFile, invocation: &Invocation) -> Result<Vec<Vec<String>>> {
    let quote = |path: &Path| text::shell_word(&path.to_string_lossy());
    let root = invocation.root()?;
    let kbs = match invocation.config_dir {
        Some(_) => format!("kbs -c {}", quote(&root)),
        None => "kbs".into(),
    };
    let mut steps = Vec::new();
    let mut add =
        |command: String, comment: String| steps.push(vec![command, format!("# {comment}")]);
    for shell in ShellKind::value_variants() {
        let Ok(file) = RcFile::of(*shell) else { continue };
        let shown = environment::tilde(&file.path);
        if file.block().is_some() && file.path != removed.path {
            add(
                format!("{kbs} init --remove --shell {}", shell.name()),
                format!("{shown} loads kbs too"),
            );
        }
        if file.has_own_kbs_lines() {
            add(
                format!("$EDITOR {}", quote(&file.path)),
                "delete your own lines that run kbs".into(),
            );
        }
    }
    let store = invocation.preview()?;
    let count = store.index()?.entries.len();
    if count > 0 {
        add(
            format!("{kbs} export --all -o kubeconfig.yaml"),
            format!("keep a copy of {}", text::count(count, "entry")),
        );
    }
    if let Some(link) = active::link::of(&store)? {
        let file = environment::tilde(&link.file);
        let guarded = entries::guarded_names(&store)?;
        if !guarded.is_empty() {
            add(
                format!("{kbs} label '*' confirm-writes- read-only-"),
                format!("put {} in {file}, with no guard", text::some_of(guarded)),
            );
        }
        add(format!("{kbs} link --remove"), format!("{file} is linked; it keeps its contexts"));
    }
    if let Some(root) = Root::find(&root) {
        let paths: Vec<_> = root.own_paths()?.iter().map(|path| quote(path)).collect();
        add(format!("rm -r {}", paths.join(" ")), "the store, with its credentials".into());
    }
    add(
        format!("rm {}", quote(&environment::own_binary()?)),
        "the program, unless a package manager installed it".into(),
    );
    Ok(steps)
}

/// Summarises the import in a few lines, however many contexts there are.
fn preview_import(planned: &[Outcome]) {
    const MOST_WARNINGS: usize = 3;
    if ui::is_verbose() {
        return outcomes::list(planned);
    }
    let (skipped, imported): (Vec<_>, Vec<_>) =
        planned.iter().partition(|outcome| outcome.status == Status::Skipped);
    if !imported.is_empty() {
        let names = text::some_of(imported.iter().map(|outcome| &outcome.name));
        ui::status(format_args!("To import: {} ({names})", text::count(imported.len(), "context")));
    }
    let renamed: Vec<_> = imported.iter().copied().filter_map(describe_new_name).collect();
    if !renamed.is_empty() {
        ui::status(format_args!(
            "Names that are generic or taken change: {}",
            text::some_of(renamed)
        ));
    }
    let contexts = imported.iter().filter_map(|outcome| outcome.context.as_ref());
    let plugins: BTreeSet<_> = contexts.filter_map(Context::plugin_call).collect();
    if !plugins.is_empty() {
        ui::status(format_args!(
            "kubectl will run their credential plugins: {}",
            text::some_of(plugins)
        ));
    }
    for outcome in skipped.iter().take(MOST_WARNINGS) {
        ui::warn(outcome.why_skipped());
    }
    if skipped.len() > MOST_WARNINGS {
        ui::warn(format_args!(
            "{} contexts are skipped in all; --verbose lists them",
            skipped.len()
        ));
    }
}

fn describe_new_name(outcome: &Outcome) -> Option<String> {
    let old = outcome.context.as_ref()?.name();
    let is_renamed = outcome.status == Status::Added && old != outcome.name;
    is_renamed.then(|| format!("'{old}' to '{}'", outcome.name))
}

fn show_lines(rc_file: &RcFile, lines: &[String]) {
    let shown = environment::tilde(&rc_file.path);
    ui::status(format_args!("To add to {shown}:"));
    for line in lines {
        let is_script = line.contains('\n');
        let line = if is_script { "(what `kbs shellwrapper nu` prints)" } else { line };
        ui::status(format_args!("  {line}"));
    }
    if let Some(profile) = rc_file.bypassed_by() {
        let profile = environment::tilde(profile);
        ui::warn(format_args!(
            "login shells read {profile} and not {shown}; add `. {shown}` to it"
        ));
    }
}

fn find_kubeconfigs(store: &Store) -> Result<Inputs<'_>> {
    let mut inputs = Inputs::new(store.root(), ui::report);
    let listed = environment::split(Session::inherited().original);
    let listed = listed.iter().map(|path| environment::absolute(path)).collect::<Result<_>>()?;
    inputs.add_merged(listed).unwrap_or_else(ui::warn);
    inputs.add_folder(&environment::home()?.join(".kube"));
    let bikeshed = environment::config_home()?.join("kbs");
    let is_taken_over = files::is_same(&bikeshed, store.root()) && store.root().shells().is_dir();
    if !is_taken_over && let Some(foreign) = ForeignStore::at(&bikeshed) {
        inputs.add_foreign(foreign);
    }
    Ok(inputs)
}

fn rc_lines(shell: ShellKind, invocation: &Invocation) -> Result<Vec<String>> {
    let binary = environment::own_binary()?;
    let quote = |path: &Path| shell.quote(&path.to_string_lossy());
    // kubeconfig-bikeshed's binary is named kbs too.
    let is_on_path = environment::find_program("kbs", &environment::path())
        .is_some_and(|found| files::is_same(&found, &binary));
    let program = if is_on_path { "kbs".into() } else { quote(&binary) };
    let root = invocation.config_dir.is_some().then(|| invocation.root()).transpose()?;
    let root = root.map(|root| quote(&root));
    let mut lines = Vec::new();
    if shell == ShellKind::Nu {
        lines.extend(root.map(|root| format!("$env.KBS_DIR = {root}")));
        lines.push(shell.wrapper(PromptHook::On)?);
    } else {
        lines.extend(root.map(|root| format!("export KBS_DIR={root}")));
        lines.push(shell.loader(&program, "shellwrapper"));
        lines.push(shell.loader("kbs", "completion"));
    }
    let restore = match shell {
        ShellKind::Bash | ShellKind::Zsh => "if [[ $- == *i* ]]; then kbs --silent set -; fi",
        ShellKind::Fish => "if status is-interactive; kbs --silent set -; end",
        ShellKind::Nu => "if $nu.is-interactive { kbs --silent set - }",
    };
    lines.push(restore.into());
    Ok(lines)
}
