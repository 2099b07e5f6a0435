//! Building one self-contained kubeconfig from several contexts, and saving it to a user's file.

use std::path::Path;

use anyhow::{Context as _, Result};

use crate::failure::fail;
use crate::kubeconfig::{self, Config, Context, Map};
use crate::shell::position;
use crate::store::{EXTENSION, Entry};
use crate::system::environment;
use crate::system::files::{self, ReplaceOptions};
use crate::{text, ui};

#[derive(Default)]
pub struct Bundle {
    pub contexts: Vec<Context>,
    /// The position of the context that kubectl starts in, if not the first.
    pub current: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Secrets {
    Included,
    LeftOut,
}

impl Bundle {
    /// Each context carries its entry's labels. If this shell's entry is among them, it becomes the
    /// current context.
    pub fn of_entries(entries: Vec<Entry>, secrets: Secrets) -> Self {
        let own = position::reference();
        let current = own.and_then(|own| entries.iter().position(|entry| entry.id == own.id));
        let mut contexts = Vec::new();
        for Entry { mut context, labels, .. } in entries {
            if secrets == Secrets::LeftOut {
                leave_out_secrets(&mut context);
            }
            if !labels.is_empty() {
                let labels: Map = labels.iter().map(|(key, value)| (key, value.as_str())).collect();
                context.set_extension(EXTENSION, Some(Map::default().with("labels", labels)));
            }
            contexts.push(context);
        }
        // A shared file must not change with the shell that wrote it.
        Self { contexts, current: current.filter(|_| secrets == Secrets::Included) }
    }

    pub fn into_portable(mut self) -> Result<Config> {
        for context in &mut self.contexts {
            let inlined = context.make_portable();
            inlined.with_context(|| format!("cannot inline the files of '{}'", context.name()))?;
        }
        let (mut config, merged) = kubeconfig::merge(self.contexts.clone());
        if let Some(current) = merged.get(self.current.unwrap_or(0)) {
            config.current = current.name().into();
        }
        for (old, new) in self.contexts.iter().zip(&merged) {
            if old.name() != new.name() {
                ui::warn(format_args!(
                    "a second, different context named '{}' is written as '{}'",
                    old.name(),
                    new.name()
                ));
            }
        }
        Ok(config)
    }
}

fn leave_out_secrets(context: &mut Context) {
    let left_out = Vec::from_iter(context.remove_secrets());
    if !left_out.is_empty() {
        ui::status(format_args!("Left out of '{}': {}", context.name(), left_out.join(", ")));
    }
}

/// What to do if the output file exists. A backup is kept in both cases.
#[derive(PartialEq)]
pub enum IfExists {
    Ask,
    Replace,
}

pub fn save(config: &Config, path: &Path, root: &Path, existing: IfExists) -> Result<()> {
    let target = files::follow_links(&environment::absolute(path)?);
    let shown = path.display();
    let is_in_root = target.ancestors().skip(1).any(|folder| files::is_same(folder, root));
    if is_in_root {
        return Err(fail(format!("{shown} is among kbs's own files"), "write to another folder"));
    }
    if target.exists() {
        if !target.is_file() {
            let cause = format!("{shown} is not a regular file");
            return Err(fail(cause, "name a file, or leave out -o"));
        }
        if existing == IfExists::Ask {
            let statement = format!("the file {shown} exists");
            ui::confirm(&statement, "Replace it, keeping a backup?", "--force")?;
        }
        back_up(&target)?;
    }
    write_durably(&target, config.to_yaml().as_bytes())
}

/// Copies the file to `FILE.bak` or, if that exists, to `FILE-2.bak` and so on.
fn back_up(file: &Path) -> Result<()> {
    let mut names = text::numbered("").map(|n| files::with_suffix(file, &format!("{n}.bak")));
    let backup = names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
    write_durably(&backup, &files::read(file)?.unwrap_or_default())?;
    ui::status(format_args!("Kept the old file as {}", environment::tilde(backup)));
    Ok(())
}

fn write_durably(file: &Path, content: &[u8]) -> Result<()> {
    Ok(files::replace(
        file,
        content,
        ReplaceOptions { durable: true, ..ReplaceOptions::default() },
    )?)
}
