//! A shell's copy before it is placed, and what its path tells afterwards.

use std::time::SystemTime;

use super::copy::WorkingCopy;
use super::tracked::{Tracked, base_of};
use crate::store::{Reference, is_unstored, names};
use crate::{digest, kubeconfig};

/// The mark of a copy with a time limit.
const LIMITED: &str = "for";
/// The mark of one that leads to a read-only proxy, with a time limit or without.
const READ_ONLY: &str = "ro";

/// A copy that is about to be placed, as `<stem>.<mark>-<hash>.yaml`.
pub struct Draft {
    pub stem: String,
    pub content: Vec<u8>,
    pub base: String,
    pub deadline: Option<SystemTime>,
    /// That the copy allows less than its entry does. The path tells this even when the file is gone.
    pub mark: Option<String>,
}

impl Draft {
    pub fn of(current: Tracked, others: Vec<Tracked>, deadline: Option<SystemTime>) -> Self {
        let stem = stem(&current.reference());
        let mut all = vec![current];
        all.extend(others);
        let mark = if all.iter().any(|known| known.context.is_proxied()) {
            Some(READ_ONLY.into())
        } else {
            deadline.map(|_| LIMITED.into())
        };
        let joined = (all.len() > 1).then(|| join(&mut all));
        let base = base_of(&all);
        let content = joined.unwrap_or_else(|| base.split_once('\n').unwrap_or_default().1.into());
        Self { stem, content: content.into_bytes(), base, deadline, mark }
    }

    pub(super) fn name(&self) -> String {
        let hash = digest::quick((&self.content, self.deadline)) as u32;
        match &self.mark {
            Some(mark) => format!("{}.{mark}-{hash:08x}", self.stem),
            None => format!("{}.{hash:08x}", self.stem),
        }
    }
}

/// One kubeconfig, in which the first is current and each has a user of its own.
fn join(group: &mut [Tracked]) -> String {
    let contexts = group.iter().map(|known| (known.as_written(), known.id.clone()));
    let (mut config, placed) = kubeconfig::merge_by_login(contexts);
    config.current = placed[0].name().into();
    for (known, context) in group.iter_mut().zip(placed) {
        *known = Tracked { is_in_group: true, ..Tracked::new(&known.id, context) };
    }
    config.to_yaml()
}

pub(super) fn stem(entry: &Reference) -> String {
    format!("{}.{}", names::slug(&entry.name), entry.id)
}

impl WorkingCopy {
    /// The entry that a shell's copy was made for, from its path alone.
    pub fn made_for(&self) -> Option<Reference> {
        let mut parts = self.path.file_stem()?.to_str()?.rsplitn(3, '.').skip(1);
        Some(Reference { id: parts.next()?.into(), name: parts.next()?.into() })
    }

    /// [`Draft::mark`], from the path alone.
    pub fn mark(&self) -> Option<String> {
        let (_, last) = self.path.file_stem()?.to_str()?.rsplit_once('.')?;
        let (mark, _) = last.split_once('-')?;
        let is_hash = mark.bytes().all(|byte| byte.is_ascii_hexdigit());
        (!is_hash).then(|| mark.into())
    }

    pub fn is_read_only(&self) -> bool {
        self.mark().is_some_and(|mark| mark == READ_ONLY)
    }

    /// Whether it was made of a file that is not in the store.
    pub fn is_unstored(&self) -> bool {
        self.made_for().is_some_and(|entry| is_unstored(&entry.id))
    }

    /// Whether the store cannot give its like again, or only a copy that allows more.
    pub fn is_restricted(&self) -> bool {
        self.mark().is_some() || self.is_unstored()
    }
}
