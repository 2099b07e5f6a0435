//! Replacing some contexts in the text of a kubeconfig, and leaving its other lines as they are.

use std::ops::Range;
use std::path::Path;

use crate::kubeconfig::syntax::outline::Outline;
use crate::kubeconfig::{Context, Map, Named, Value, meaning, read_one};

/// A context as a file has it, and as the file is to have it. Both have the same names for their
/// cluster and user.
type Replacement = (Context, Context);

/// Replaces contexts in the text of a kubeconfig, without parsing the other clusters and users.
///
/// Returns `None` if the whole file has to be written instead: its layout is unusual, it does not
/// hold the old version, or another context needs a cluster or user as it is.
pub fn rewrite_text(text: &[u8], folder: &Path, replacements: &[Replacement]) -> Option<Vec<u8>> {
    let outline = Outline::of(text)?;
    let contexts = read_one(&text[outline.block("contexts")?], folder).ok()?.contexts;
    let current = outline.block("current-context");
    let current_name = match &current {
        Some(block) => read_one(&text[block.clone()], folder).ok()?.current,
        None => String::new(),
    };
    let mut editor = TextEditor { text, folder, outline, edits: Vec::new() };
    for (old, new) in replacements {
        for (kind, part_of) in [("cluster", cluster_of as PartOf), ("user", user_of)] {
            let (old_part, new_part) = match (part_of(old), part_of(new)) {
                (None, None) => continue,
                (old_part, new_part) => (old_part?, new_part?),
            };
            if meaning::same(&old_part.body, &new_part.body) {
                continue;
            }
            let gets_new_part = |context: &Named| {
                let replacement = replacements.iter().find(|(old, _)| old.name() == context.name);
                let part = replacement.and_then(|(_, new)| part_of(new));
                part.is_some_and(|part| meaning::same(&part.body, &new_part.body))
            };
            let mut sharers = contexts.iter().filter(|it| it.body.text(kind) == old_part.name);
            if !sharers.all(gets_new_part) {
                return None;
            }
            editor.replace(kind, old_part, new_part)?;
        }
        let is_renamed = old.name() != new.name();
        if is_renamed && contexts.get(new.name()).is_some() {
            return None;
        }
        if is_renamed || !meaning::same_own_fields(old, new) {
            editor.replace("context", &old.own, &new.own)?;
        }
        if is_renamed && current_name == old.name() {
            let line = Map::default().with("current-context", new.name()).to_yaml();
            editor.edits.push((current.clone()?, line));
        }
    }
    Some(editor.finish())
}

type PartOf = fn(&Context) -> Option<&Named>;

fn cluster_of(context: &Context) -> Option<&Named> {
    Some(&context.cluster)
}

fn user_of(context: &Context) -> Option<&Named> {
    context.user.as_ref()
}

struct TextEditor<'a> {
    text: &'a [u8],
    folder: &'a Path,
    outline: Outline<'a>,
    /// Ranges of `text`, each with what replaces it.
    edits: Vec<(Range<usize>, String)>,
}

impl TextEditor<'_> {
    /// `kind` is `cluster`, `user` or `context`.
    fn replace(&mut self, kind: &str, old: &Named, new: &Named) -> Option<()> {
        let key = format!("{kind}s");
        let header = format!("{key}:\n");
        let name_line = Map::default().with("name", &*old.name).to_yaml();
        let range = self.outline.item(&key, &name_line)?;
        let item = str::from_utf8(&self.text[range.clone()]).ok()?;
        let parsed = read_one(format!("{header}{item}").as_bytes(), self.folder).ok()?;
        let sections = [&parsed.clusters, &parsed.users, &parsed.contexts];
        let found = sections.into_iter().find_map(|section| section.get(&old.name))?;
        // Another item could refer to an anchor in this one.
        let may_have_anchor = item.contains('&');
        if may_have_anchor || !meaning::same(&found.body, &old.body) {
            return None;
        }
        let list = Map::default().with(&key, Value::from_iter([new.to_map(kind)])).to_yaml();
        self.edits.push((range, list.strip_prefix(&header)?.into()));
        Some(())
    }

    fn finish(mut self) -> Vec<u8> {
        self.edits.sort_by_key(|(range, _)| range.start);
        self.edits.dedup_by_key(|(range, _)| range.start);
        let added: usize = self.edits.iter().map(|(_, new)| new.len()).sum();
        let mut result = Vec::with_capacity(self.text.len() + added);
        let mut done = 0;
        for (range, new) in &self.edits {
            result.extend_from_slice(&self.text[done..range.start]);
            result.extend_from_slice(new.as_bytes());
            done = range.end;
        }
        result.extend_from_slice(&self.text[done..]);
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In kubectl's order, with a user that `b` and `c` share.
    const FILE: &str = "\
clusters:
- cluster:
    server: https://a.example # kept
  name: a
contexts:
- context: {cluster: a, user: a}
  name: a
- context: {cluster: a, user: shared}
  name: b
- context: {cluster: a, user: shared}
  name: c
current-context: a
users:
- name: a
  user:
    token: old-a
- name: shared
  user:
    token: old-shared
";

    fn rewritten(text: &str, names: &[&str], change: fn(&mut Context)) -> Option<String> {
        let config = read_one(FILE.as_bytes(), Path::new("/")).unwrap();
        let replacement = |name: &&str| {
            let old = config.context(name).unwrap();
            let mut new = old.clone();
            change(&mut new);
            (old, new)
        };
        let replacements: Vec<_> = names.iter().map(replacement).collect();
        let bytes = rewrite_text(text.as_bytes(), Path::new("/"), &replacements)?;
        Some(String::from_utf8(bytes).unwrap())
    }

    fn renew(context: &mut Context) {
        context.set_user_body(Map::default().with("token", "new"));
    }

    #[test]
    fn only_the_changed_item_of_the_text_is_replaced() {
        assert_eq!(rewritten(FILE, &["a"], renew), Some(FILE.replace("old-a", "new")));
        assert_eq!(rewritten(FILE, &["b", "c"], renew), Some(FILE.replace("old-shared", "new")));

        let renamed = rewritten(FILE, &["a"], |context| context.set_name("z")).unwrap();
        let config = read_one(renamed.as_bytes(), Path::new("/")).unwrap();
        assert_eq!(config.current, "z");
        assert_eq!(config.context("z").unwrap().user_body().text("token"), "old-a");
        assert!(config.context("a").is_none());
    }

    #[test]
    fn text_is_not_replaced_where_that_could_change_another_context_or_lose_a_write() {
        assert_eq!(rewritten(FILE, &["b"], renew), None);
        assert_eq!(rewritten(FILE, &["a"], |context| context.set_name("b")), None);
        let unusual = [
            FILE.replace("old-a", "written-since"),
            FILE.replace("old-a", "&token old-a").replace("old-shared", "*token"),
            FILE.replace('\n', "\r\n"),
            format!("---\n{FILE}"),
            FILE.trim_end().into(),
        ];
        for text in unusual {
            assert_eq!(rewritten(&text, &["a"], renew), None, "{text}");
        }
    }
}
