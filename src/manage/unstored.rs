//! A context that is used straight from a kubeconfig, as `--file` asks.

use std::path::Path;

use anyhow::Result;

use crate::failure::fail;
use crate::kubeconfig::{Config, Context};
use crate::sources::Inputs;
use crate::store::{Entry, Origin, Store, Summary, prepare};
use crate::system::environment;
use crate::ui::picker::{Mode, Picker, Row};
use crate::{text, ui};

/// The named context, else the only or current one, else the one that the user picks.
pub fn entry(store: &Store, file: &Path, name: Option<&str>) -> Result<Entry> {
    if file.is_dir() {
        return Err(fail(format!("{} is a folder", file.display()), "name one kubeconfig in it"));
    }
    let mut inputs = Inputs::new(store.root(), ui::report);
    inputs.add_path(file)?;
    let update = inputs.list.remove(0).update;
    let mut config = Config::default();
    for part in update.found.configs {
        config.add_missing(part);
    }
    let context = choose(&config, name, &update.origin.to_string())?;
    let source = update.origin.into();
    let prepared = prepare(&context, &source)?;
    let mut entry = Entry::unstored(prepared.context, source);
    if let Some(passed_over) = entry.take_labels_of(&context) {
        ui::warn(passed_over);
    }
    store.label_unstored(&mut entry)?;
    Ok(entry)
}

/// For the current context of a kubeconfig that is no working copy: its entry or, if the store has
/// none with the same cluster and credential, the context itself.
pub fn in_shared_file(store: &Store, context: &Context) -> Result<Entry> {
    super::lookup::refresh(store);
    let file = environment::kubeconfigs()?.into_iter().next().unwrap_or_default();
    let source = Origin::file(&file).into();
    let context = prepare(context, &source)?.context;
    let index = store.index()?;
    let has_name =
        |entry: &&Summary| entry.original == context.name() || entry.name == context.name();
    for summary in index.entries.iter().filter(has_name) {
        let entry = store.load(summary)?;
        let has_credential =
            entry.holds(&context.credential()) || entry.was_renewed_from(&context.credential());
        if entry.context.same_cluster(&context) && has_credential {
            return Ok(entry);
        }
    }
    let mut entry = Entry::unstored(context, source);
    store.label_unstored(&mut entry)?;
    Ok(entry)
}

fn choose(config: &Config, name: Option<&str>, file: &str) -> Result<Context> {
    let mut usable: Vec<_> = config.usable().collect();
    let wanted = name.or(Some(&*config.current).filter(|name| !name.is_empty()));
    if let Some(named) = wanted.and_then(|name| config.contexts.get(name)) {
        let broken =
            |problem| fail(format!("{file}: {problem}"), "mend that, or name another context");
        return config.resolve(named).map_err(broken);
    }
    if usable.is_empty() {
        return Err(fail(
            format!("{file} has no usable context"),
            "check that it is a whole kubeconfig",
        ));
    }
    if let Some(name) = name {
        let names = text::some_of(usable.iter().map(Context::name));
        return Err(fail(format!("{file} has no context '{name}'"), format!("it has {names}")));
    }
    if usable.len() == 1 {
        return Ok(usable.remove(0));
    }
    let row = |context: &Context| {
        Row::new(vec![context.name().into(), text::without_userinfo(context.server())])
    };
    let rows = usable.iter().map(row).collect();
    let picker = Picker { title: "Context", rows, query: "", mode: Mode::One };
    let names = text::some_of(usable.iter().map(Context::name));
    let choice = picker.choose(&format!("name one of its contexts: {names}"))?;
    Ok(usable.remove(*choice.rows.first().ok_or_else(ui::cancelled)?))
}
