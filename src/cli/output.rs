//! Where `export` and `merge` write: to stdout, or to a file of the user's.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;

use super::complete;
use crate::failure::usage_error;
use crate::manage::export::{self, Bundle, IfExists};
use crate::{text, ui};

#[derive(Args)]
pub struct OutputArgs {
    /// Write to this file, with mode 0600, instead of stdout
    #[arg(short, long, value_name = "FILE", add = complete::files())]
    output: Option<PathBuf>,
    /// Replace the file without asking; the old one is kept as FILE.bak
    #[arg(short, long, visible_alias = "force", short_alias = 'f')]
    yes: bool,
}

impl OutputArgs {
    pub fn write(&self, bundle: Bundle, root: &Path) -> Result<()> {
        let config = bundle.into_portable()?;
        let Some(path) = self.file()? else { return ui::data(config.to_yaml()) };
        let existing = if self.yes { IfExists::Replace } else { IfExists::Ask };
        export::save(&config, path, root, existing)?;
        let contexts = text::count(config.contexts.iter().count(), "context");
        ui::status(format_args!("Wrote {contexts} to {}", path.display()));
        Ok(())
    }

    /// `None` for stdout.
    fn file(&self) -> Result<Option<&Path>> {
        let Some(path) = self.output.as_deref() else { return Ok(None) };
        let is_one_of = |names: [&str; 2]| names.map(Path::new).contains(&path);
        if is_one_of(["json", "yaml"]) {
            return Err(usage_error(
                "here -o names a file, not a format",
                "leave it out for YAML on stdout, or write ./ before the name",
            ));
        }
        let is_stdout = is_one_of(["-", "/dev/stdout"]);
        Ok(if is_stdout { None } else { Some(path) })
    }
}
