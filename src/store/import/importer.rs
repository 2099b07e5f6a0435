//! Turns contexts into entries: which are known already, and what the new ones are called.

use std::collections::HashMap;

use super::known::Known;
use super::newest::{Choice, Newest};
use super::outcome::{Outcome, Status};
use super::removed::Removed;
use crate::kubeconfig::{self, Config, Context, meaning};
use crate::store::entry::EXTENSION;
use crate::store::labels::Labels;
use crate::store::{Entry, Origin, Result, Source, Summary, Transaction, names};
use crate::token_cache::CachedPlugin;
use crate::{digest, text};

#[derive(Clone, Default)]
pub struct ImportOptions {
    pub name: Option<String>,
    pub short: bool,
    pub labels: Labels,
    pub overwrite: bool,
    /// Entries that exist are left as they are, and removed ones stay removed.
    pub only_new: bool,
    /// For a source whose origin does not tell which of its contexts share a user.
    pub login: Option<String>,
}

pub struct Importer<'t, 'a> {
    pub transaction: &'t mut Transaction<'a>,
    pub known: Known,
    last_numbers: HashMap<String, usize>,
    /// Entry names, by their source and then by their context's name in it.
    pub by_source: HashMap<u64, HashMap<String, Vec<String>>>,
    removed: Option<Removed>,
    newest: Newest,
}

impl<'t, 'a> Importer<'t, 'a> {
    pub fn new(transaction: &'t mut Transaction<'a>) -> Self {
        let mut by_source: HashMap<_, HashMap<_, Vec<_>>> = HashMap::new();
        for entry in &transaction.index.entries {
            let of_source = by_source.entry(entry.origin).or_default();
            of_source.entry(entry.original.clone()).or_default().push(entry.name.clone());
        }
        Self {
            known: Known::of(&transaction.index),
            transaction,
            last_numbers: HashMap::new(),
            by_source,
            removed: None,
            newest: Newest::default(),
        }
    }

    /// Whether the user has removed the entry of this context.
    pub fn was_removed(&mut self, context: &Context) -> Result<bool> {
        if self.removed.is_none() {
            self.removed = Some(self.transaction.store().removed()?);
        }
        Ok(self.removed.as_ref().is_some_and(|removed| removed.has(context)))
    }

    pub fn add(
        &mut self,
        context: &Context,
        source: &Source,
        options: &ImportOptions,
    ) -> Result<Outcome> {
        let context = &self.as_before_export(context)?;
        let outcome = match self.known.find(
            self.transaction,
            context,
            &source.origin,
            options.name.as_deref(),
        )? {
            Some(entry) if options.only_new => {
                return Ok(Outcome::new(Status::Unchanged, &entry, ""));
            }
            None if options.only_new && self.was_removed(context)? => {
                return Ok(Outcome {
                    status: Status::Unchanged,
                    ..Outcome::skipped(context.name(), "")
                });
            }
            Some(entry) => {
                let mut source = source.clone();
                if entry.source.origin == source.origin && !options.overwrite {
                    source.embed |= entry.source.embed;
                    if source.proxy_url.is_empty() {
                        source.proxy_url.clone_from(&entry.source.proxy_url);
                    }
                }
                self.update(entry, context, &source, options)?
            }
            None => self.add_new(context, source, options)?,
        };
        if outcome.status != Status::Skipped && source.origin.can_be_read() {
            self.release_earlier(context, &source.origin)?;
        }
        Ok(outcome)
    }

    /// An export numbers clusters and users that share a name; this takes the numbers off again.
    fn as_before_export(&self, context: &Context) -> Result<Context> {
        let mut context = context.clone();
        let is_numbered =
            |name: &str| name.rsplit_once('-').is_some_and(|(_, n)| n.parse::<u32>().is_ok());
        if (is_numbered(&context.cluster.name) || is_numbered(context.user_name()))
            && let Some(entry) = self.transaction.get(context.name())?
            && meaning::is_alike(&entry.context, &context)
        {
            context.set_cluster(entry.context.cluster);
            if entry.context.user.is_some() {
                context.set_user(entry.context.user);
            }
        }
        Ok(context)
    }

    /// A download's path is often reused. Entries of other clusters that came from it under this
    /// context's name are cut off from it, or a sync would move them to this one.
    fn release_earlier(&mut self, context: &Context, origin: &Origin) -> Result<()> {
        let of_source = self.by_source.get_mut(&digest::quick(origin));
        for name in of_source.and_then(|names| names.remove(context.name())).iter().flatten() {
            let Some(mut entry) = self.transaction.get(name)? else { continue };
            if !self.known.is_touched(&entry) && !entry.context.same_cluster(context) {
                entry.source.origin = Origin::Replaced(origin.to_string());
                self.transaction.put(entry);
            }
        }
        Ok(())
    }

    /// A file that has none of the contexts that came from it is another download, with other logins.
    pub fn notice_replacement(&mut self, origin: &Origin, configs: &[Config]) -> Result<()> {
        let Some(earlier) = self.by_source.get(&digest::quick(origin)) else { return Ok(()) };
        let mut contexts = configs.iter().flat_map(|config| config.contexts.iter());
        if !origin.can_be_read() || contexts.any(|context| earlier.contains_key(&context.name)) {
            return Ok(());
        }
        let occasion = digest::random();
        for name in earlier.values().flatten() {
            let Some(mut entry) = self.transaction.get(name)? else { continue };
            let has_namesake =
                configs.iter().any(|config| config.users.get(entry.context.user_name()).is_some());
            if has_namesake && entry.leave_sources_login(&occasion) {
                self.transaction.put(entry);
            }
        }
        Ok(())
    }

    pub fn update(
        &mut self,
        old: Entry,
        context: &Context,
        source: &Source,
        options: &ImportOptions,
    ) -> Result<Outcome> {
        let mut entry = match prepare(context, source) {
            Ok(entry) => Entry { id: old.id.clone(), original: old.original.clone(), ..entry },
            Err(error) => return Ok(Outcome::skipped(context.name(), error)),
        };
        entry.context.set_name(old.name());
        entry.variables.clone_from(&old.variables);
        entry.labels = old.labels.clone().into_iter().chain(options.labels.clone()).collect();
        entry.offered.clone_from(&old.offered);
        if let Some(passed_over) = entry.take_labels_of(context) {
            self.transaction.store().warn(passed_over);
        }
        if let Some(login) = &options.login {
            entry.login.clone_from(login);
        }
        let choice = if options.overwrite {
            Newest::overwrite(&old, &mut entry)
        } else {
            self.newest.choose(self.transaction, &old, &mut entry)?
        };
        let keeps_credential = choice == Choice::Stored;
        let note = if !old.context.same_cluster(&entry.context) {
            "a new server or CA; open shells stay on the old one"
        } else if keeps_credential {
            "keeps its refreshed credential; --overwrite takes the source's"
        } else {
            ""
        };
        self.known.touch(&entry, context);
        let is_same =
            meaning::same_context(&old.context, &entry.context) && old.labels == entry.labels;
        // Meeting the same context elsewhere does not cut an entry off from its source.
        let is_other = old.source.origin != source.origin;
        if is_other && old.source.origin.can_be_read() && (is_same || !source.origin.can_be_read())
        {
            entry.source = old.source.clone();
            entry.source_digest = old.source_digest.clone();
            entry.login = old.login.clone();
        }
        let outcome =
            Outcome::new(if is_same { Status::Unchanged } else { Status::Updated }, &entry, note);
        if !is_same
            || entry.offered != old.offered
            || entry.source != old.source
            || entry.source_digest != old.source_digest
        {
            self.transaction.put(entry);
        }
        Ok(Outcome { keeps_credential, ..outcome })
    }

    pub fn add_new(
        &mut self,
        context: &Context,
        source: &Source,
        options: &ImportOptions,
    ) -> Result<Outcome> {
        let mut entry = match prepare(context, source) {
            Ok(entry) => entry,
            Err(error) => return Ok(Outcome::skipped(context.name(), error)),
        };
        let stem = source.origin.files().first().and_then(|file| file.file_stem()?.to_str());
        let wanted = text::printable(&wanted_name(context, stem, options)).into_owned();
        let holder = if options.overwrite { self.transaction.get(&wanted)? } else { None };
        let (status, name, note) = match holder.filter(|old| !self.known.is_touched(old)) {
            Some(old) => {
                self.transaction
                    .store()
                    .update_usage(&old.reference(), |usage| usage.namespace = None)?;
                entry.id = old.id;
                entry.labels = old.labels;
                entry.variables = old.variables;
                (Status::Updated, wanted, "replaced; `kbs undo` brings the old one back".into())
            }
            None if self.transaction.has(&wanted) => {
                let note =
                    format!("'{wanted}' is taken by something else; --overwrite replaces it");
                (Status::Added, self.free_name(&wanted, context, stem), note)
            }
            None if wanted == context.name() => (Status::Added, wanted, String::new()),
            None => (Status::Added, wanted, format!("from context '{}'", context.name())),
        };
        entry.context.set_name(&name);
        entry.labels.extend(options.labels.clone());
        if let Some(passed_over) = entry.take_labels_of(context) {
            self.transaction.store().warn(passed_over);
        }
        if let Some(login) = &options.login {
            entry.login.clone_from(login);
        }
        let keeps_credential =
            !options.overwrite && self.newest.freshen(self.transaction.store(), &mut entry)?;
        self.known.learn(context.name(), &Summary::of(&entry));
        self.known.touch(&entry, context);
        let outcome = Outcome { keeps_credential, ..Outcome::new(status, &entry, note) };
        self.transaction.put(entry);
        Ok(outcome)
    }

    fn free_name(&mut self, wanted: &str, context: &Context, stem: Option<&str>) -> String {
        let hints = names::host_label(context).into_iter().chain(stem.map(Into::into));
        let is_telling = |hint: &String| {
            !wanted.contains(hint.as_str()) && !["api", "config", "kubeconfig"].contains(&&**hint)
        };
        let readable =
            hints.filter(is_telling).map(|hint| format!("{wanted}-{}", text::printable(&hint)));
        let number = self.last_numbers.entry(wanted.into()).or_insert(1);
        let numbered = std::iter::repeat_with(|| {
            *number += 1;
            format!("{wanted}-{number}")
        });
        let mut names = readable.chain(numbered);
        names.find(|name| !self.transaction.has(name)).expect("numbers do not run out")
    }
}

fn wanted_name(context: &Context, stem: Option<&str>, options: &ImportOptions) -> String {
    let short = || names::from_cloud(context.name()).map(Into::into).or(names::host_label(context));
    let chosen = options.name.clone().or_else(|| options.short.then(short)?);
    chosen.unwrap_or_else(|| names::propose(context, stem))
}

/// The context as its source's settings make it.
pub fn prepare(
    context: &Context,
    source: &Source,
) -> std::result::Result<Entry, kubeconfig::Error> {
    if context.is_proxied() {
        return Err(kubeconfig::Error::Proxied);
    }
    let mut context = context.clone();
    context.set_extension(EXTENSION, None);
    CachedPlugin::take_from_context(&mut context);
    if source.embed {
        context.embed_certificates()?;
    }
    if !source.proxy_url.is_empty() {
        context.cluster.body.set("proxy-url", &*source.proxy_url);
    }
    let source_digest = meaning::context_digest(&context);
    Ok(Entry { source_digest, ..Entry::new(context, source.clone()) })
}
