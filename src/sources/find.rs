//! Finding and reading what is to be imported. No lock is held meanwhile.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::foreign::ForeignStore;
use super::{Update, read};
use crate::active::WorkingCopy;
use crate::failure::fail;
use crate::kubeconfig;
use crate::store::labels::Labels;
use crate::store::{Note, Origin};
use crate::system::environment;
use crate::system::files::{self, Stamp};

pub struct Input {
    pub update: Update,
    /// The user named it, so it is an error if it yields nothing.
    pub is_named: bool,
    /// If the input is one regular file, its path and its stamp from before it was read.
    pub file: Option<(PathBuf, Stamp)>,
    /// The name that another switcher gave this input.
    pub name: Option<String>,
    pub labels: Labels,
    pub is_last: bool,
}

pub struct Inputs<'a> {
    root: &'a Path,
    report: fn(Note),
    pub list: Vec<Input>,
}

impl<'a> Inputs<'a> {
    pub fn new(root: &'a Path, report: fn(Note)) -> Self {
        Self { root, report, list: Vec::new() }
    }

    /// A file, a folder or `-`.
    pub fn add_path(&mut self, path: &Path) -> Result<()> {
        if path == Path::new("-") {
            if io::stdin().is_terminal() && io::stderr().is_terminal() {
                (self.report)(Note::Status("Paste a kubeconfig, then press Ctrl-D.".into()));
            }
            return self.add_stream("stdin", kubeconfig::read_stream(io::stdin().lock(), "stdin"));
        }
        let absolute = environment::absolute(path)?;
        let is_descriptor =
            ["/dev/fd", "/dev/stdin", "/proc"].iter().any(|start| absolute.starts_with(start));
        if absolute.is_dir() {
            if self.add_folder(&absolute) == 0 {
                return Err(fail(
                    format!("{} holds no kubeconfig", path.display()),
                    "check the path, or name the file itself",
                ));
            }
            Ok(())
        } else if is_descriptor || !absolute.is_file() {
            self.add_stream(&path.to_string_lossy(), kubeconfig::read_file(path))
        } else {
            self.add_origin(Origin::file(&absolute))
        }
    }

    /// Adds these files as kubectl would merge them, leaving out kbs's own working copies.
    pub fn add_merged(&mut self, mut files: Vec<PathBuf>) -> Result<()> {
        files.retain(|file| file.is_file() && WorkingCopy::at(file).is_none());
        if files.is_empty() { Ok(()) } else { self.add_origin(Origin::Files(files)) }
    }

    fn add_stream(&mut self, name: &str, bytes: Result<Vec<u8>, kubeconfig::Error>) -> Result<()> {
        let origin = Origin::Stream(name.into());
        let bytes = bytes.map_err(|cause| read::with_origin(&origin, cause))?;
        let found = read::parse(&origin, &bytes, &environment::working_folder()?)?;
        self.push(Update::new(origin, found), None);
        Ok(())
    }

    pub fn add_origin(&mut self, mut origin: Origin) -> Result<()> {
        let file = if let [file] = origin.files() {
            Stamp::try_at(file)?.map(|stamp| (file.clone(), stamp))
        } else {
            None
        };
        let found = read::origin(&origin)?;
        // kbs's own files are temporary and follow the store, so they must not become a source.
        let is_own = |file: &Path| files::folder_of(files::folder_of(file)).starts_with(self.root);
        if file.as_ref().is_some_and(|(file, _)| is_own(file)) {
            origin = Origin::Stream(origin.to_string());
        }
        self.push(Update::new(origin, found), file);
        Ok(())
    }

    fn push(&mut self, update: Update, file: Option<(PathBuf, Stamp)>) {
        for warning in &update.found.warnings {
            (self.report)(Note::Warning(format!("{}: {warning}", update.origin)));
        }
        self.list.push(Input {
            update,
            is_named: true,
            file,
            name: None,
            labels: Labels::new(),
            is_last: false,
        });
    }

    /// Returns how many kubeconfigs it has.
    pub fn add_folder(&mut self, folder: &Path) -> usize {
        let before = self.list.len();
        if let Some(foreign) = ForeignStore::at(folder) {
            self.add_foreign(foreign);
        } else {
            let konf = ForeignStore::at(&folder.join("konfs"));
            for file in read::scan(folder, self.root) {
                let is_konfs = konf.is_some() && file.starts_with(folder.join("konfs"));
                let mut known =
                    self.list[..before].iter().flat_map(|input| input.update.origin.files());
                if !is_konfs && !known.any(|known| files::is_same(known, &file)) {
                    self.add_or_skip(&file);
                }
            }
            if let Some(konf) = konf {
                self.add_foreign(konf);
            }
        }
        self.list.len() - before
    }

    pub fn add_foreign(&mut self, foreign: ForeignStore) {
        for file in foreign.files {
            if let Some(input) = self.add_or_skip(&file.path) {
                input.is_last = foreign.last.as_ref() == Some(&file.path);
                input.name = file.name;
                input.labels = file.labels;
            }
        }
    }

    /// A file that kbs came across, and the user did not name.
    fn add_or_skip(&mut self, file: &Path) -> Option<&mut Input> {
        if let Err(error) = self.add_origin(Origin::file(file)) {
            (self.report)(Note::Status(format!("Skipped {error}")));
            return None;
        }
        let input = self.list.last_mut()?;
        input.is_named = false;
        Some(input)
    }
}
