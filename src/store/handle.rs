//! An open store: its root, and how it reports what happens there.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::error::Result;
use super::summary::Index;
use crate::digest;
use crate::root::Root;
use crate::system::files::{self, ReplaceOptions};

/// A message for the user that does not stop the command.
pub enum Note {
    Detail(String),
    Status(String),
    Warning(String),
}

pub struct Store {
    root: Root,
    pub report: fn(Note),
    /// Nothing is locked or written, not even the cache.
    pub dry_run: bool,
    pub(super) index: RefCell<Option<Rc<Index>>>,
    pub(super) has_reported_damage: Cell<bool>,
    /// While this is `Some`, warnings are gathered in it and not reported.
    pub(super) deferred_warnings: RefCell<Option<Vec<String>>>,
}

impl Store {
    pub(super) fn at(root: Root, report: fn(Note)) -> Self {
        Self {
            root,
            report,
            dry_run: false,
            index: RefCell::default(),
            has_reported_damage: Cell::default(),
            deferred_warnings: RefCell::default(),
        }
    }

    pub fn root(&self) -> &Root {
        &self.root
    }

    pub fn status(&self, message: impl ToString) {
        (self.report)(Note::Status(message.to_string()));
    }

    pub fn warn(&self, message: impl ToString) {
        match &mut *self.deferred_warnings.borrow_mut() {
            Some(warnings) => warnings.push(message.to_string()),
            None => (self.report)(Note::Warning(message.to_string())),
        }
    }

    /// Saves a kubeconfig in `aside/` for the user, and returns its path. kbs never deletes it.
    pub fn keep_aside(&self, content: &[u8]) -> Result<PathBuf> {
        let path = self.place_aside(&digest::stable(content))?;
        files::replace(
            &path,
            content,
            ReplaceOptions { durable: true, ..ReplaceOptions::default() },
        )?;
        Ok(path)
    }

    /// Like [`Self::keep_aside`], but moves a file, which therefore need not be readable.
    pub fn move_aside(&self, file: &Path) -> Result<PathBuf> {
        let path = self.place_aside(&digest::random())?;
        files::rename(file, &path)?;
        Ok(path)
    }

    fn place_aside(&self, stem: &str) -> Result<PathBuf> {
        files::create_folder(&self.root.aside())?;
        Ok(self.root.aside().join(format!("{stem}.yaml")))
    }
}
