//! What every system can tell of a process.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

pub struct Process {
    pub start: u64,
    /// It has ended, or is about to.
    pub is_zombie: bool,
    /// The parent, if this is a fork of it that started no other program.
    pub forked_from: Option<i32>,
    pub parent: i32,
    pub group: i32,
    /// The device number of its controlling terminal.
    pub terminal: Option<u64>,
    /// The process group that has that terminal.
    pub foreground_group: i32,
}

/// What a process was given when it started its program. Later changes to its variables are not in it.
pub struct Launch {
    /// Each ends in NUL.
    pub(super) arguments: Vec<u8>,
    /// `NAME=value`, each ending in NUL. `None` if the system hides them.
    pub(super) variables: Option<Vec<u8>>,
}

impl Launch {
    pub fn arguments(&self) -> impl Iterator<Item = &[u8]> {
        items(&self.arguments)
    }

    pub fn assignments(&self) -> impl Iterator<Item = &[u8]> {
        items(self.variables.as_deref().unwrap_or_default())
    }

    /// Whether the system hides the variables, as macOS does for Apple's programs, and Linux for a
    /// program that its user may run but not read.
    pub fn is_hidden(&self) -> bool {
        self.variables.is_none()
    }

    /// Whether this is one of the many programs that macOS starts for a user at any time.
    pub fn is_system_service(&self) -> bool {
        const FOLDERS: [&str; 4] = ["/System/", "/usr/libexec/", "/usr/sbin/", "/Library/Apple/"];
        let program = self.arguments().next().unwrap_or_default();
        FOLDERS.iter().any(|folder| program.starts_with(folder.as_bytes()))
    }

    /// An empty one counts as unset.
    pub fn variable(&self, name: &str) -> Option<OsString> {
        let mut named = self.assignments().filter_map(|item| item.strip_prefix(name.as_bytes()));
        let value = named.find_map(|rest| rest.strip_prefix(b"="))?;
        (!value.is_empty()).then(|| OsStr::from_bytes(value).into())
    }

    /// The same for a process and its forks.
    pub fn fingerprint(&self) -> String {
        let variables = self.variables.as_deref().unwrap_or_default();
        crate::digest::stable(&[&self.arguments[..], variables].concat())
    }

    /// From the layout of macOS: a count, the program's path, padding, the arguments, the variables,
    /// an empty item, and then the system's own.
    #[cfg(any(test, target_os = "macos"))]
    pub(super) fn from_counted(bytes: &[u8]) -> Option<Self> {
        let (count, rest) = bytes.split_first_chunk()?;
        let count = usize::try_from(i32::from_ne_bytes(*count)).ok()?;
        let after_path = rest.split_inclusive(|byte| *byte == 0).skip(1);
        let mut items = after_path.skip_while(|item| *item == b"\0");
        let arguments = items.by_ref().take(count).flatten().copied().collect();
        let variables: Vec<_> =
            items.take_while(|item| *item != b"\0").flatten().copied().collect();
        // Where the system hides the variables, the data ends after the arguments.
        Some(Self { arguments, variables: Some(variables).filter(|bytes| !bytes.is_empty()) })
    }
}

fn items(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split(|byte| *byte == 0).filter(|item| !item.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_layout_of_macos_is_split_by_its_count() {
        let rest = b"/bin/zsh\0\0\0\0zsh\0\0A=argument\0A=b=c\0AB=\0\0ptr_munge=\0";
        let launch = Launch::from_counted(&[&3i32.to_ne_bytes(), &rest[..]].concat()).unwrap();
        assert_eq!(launch.arguments().collect::<Vec<_>>(), [&b"zsh"[..], b"A=argument"]);
        assert_eq!(launch.assignments().count(), 2);
        assert_eq!(launch.variable("A"), Some("b=c".into()));
        assert_eq!(launch.variable("AB"), None);
        assert!(!launch.is_hidden());
        assert!(Launch::from_counted(b"\0").is_none());
        let hidden = [&1i32.to_ne_bytes(), &b"/bin/zsh\0\0-zsh\0"[..]].concat();
        assert!(Launch::from_counted(&hidden).unwrap().is_hidden());
    }
}
