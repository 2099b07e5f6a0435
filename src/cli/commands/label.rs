use anyhow::Result;
use clap::Args;

use crate::cli::args::SelectorArg;
use crate::cli::invocation::Invocation;
use crate::cli::{complete, entries};
use crate::manage::label::{self, Changes, Labelled, Overwrite};
use crate::store::Store;
use crate::store::labels::{self, Labels};
use crate::{text, ui};

#[derive(Args)]
#[command(override_usage = "kbs label [OPTIONS] <TARGET>... <KEY=VALUE|KEY->...
       kbs label --rules | --forget <NUMBER>")]
#[command(after_help = "These labels are options:
  protected=true       ask before a switch
  read-only=true       switch through a proxy that lets only reading pass
  confirm-writes=true  switch through a proxy that asks before each command's first write
  token-cache=true     keep its plugin's token until shortly before that expires
  keep=true            prune passes it over

Examples:
  kbs label prod env=prod,protected=true
  kbs label 'kind-*' env=dev,team-
  kbs label '*prod*' confirm-writes=true --always")]
pub struct Label {
    /// Names or globs, then the changes: key=value sets a label and key- removes it
    #[arg(value_name = "ARGUMENT", required_unless_present_any = ["rules", "forget"], add = complete::label_arguments())]
    arguments: Vec<String>,
    #[command(flatten)]
    selector: SelectorArg,
    #[arg(short, long, hide = true, add = complete::entries())]
    name: Option<String>,
    /// Allow a label's value to change
    #[arg(long)]
    overwrite: bool,
    /// Keep this as a rule, which also labels each entry that matches later
    #[arg(long)]
    always: bool,
    /// List the rules
    #[arg(long, conflicts_with_all = ["arguments", "selector", "always", "forget"])]
    rules: bool,
    /// Remove a rule, as --rules numbers it; the labels that it gave stay
    #[arg(long, value_name = "NUMBER", conflicts_with_all = ["arguments", "selector", "always"])]
    forget: Option<usize>,
    /// Only say what would happen
    #[arg(long)]
    dry_run: bool,
}

impl Label {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store_for(self.dry_run)?;
        if self.rules {
            return list_rules(&store);
        } else if let Some(number) = self.forget {
            let rule = label::forget_rule(&store, number)?;
            ui::status(format_args!("Forgot the rule {rule}; the entries keep their labels."));
        } else {
            self.change(&store)?;
        }
        if store.dry_run {
            ui::status(ui::DRY_RUN);
        }
        Ok(())
    }

    fn change(mut self, store: &Store) -> Result<()> {
        let changes = self.arguments.split_off(self.first_change());
        let changes = Changes::parse(changes.join(","))?;
        let target = self.selector.with(self.name.into_iter().chain(self.arguments).collect());
        let overwrite = if self.overwrite { Overwrite::Allowed } else { Overwrite::Refused };
        let rule = self.always.then(|| changes.rule_for(target.clone())).transpose()?;
        let outcomes = match &rule {
            Some(rule) => {
                entries::refresh(store);
                label::add_rule(store, rule, &changes, overwrite)?
            }
            None => label::apply(store, &entries::select(store, &target)?, &changes, overwrite)?,
        };
        outcomes.iter().for_each(report);
        if let Some(rule) = rule {
            let matching = text::count(outcomes.len(), "entry");
            ui::status(format_args!("Added the rule {rule}, which matches {matching} so far."));
        }
        labels::misspellings(&Vec::from_iter(changes.labels())).for_each(ui::warn);
        warn_of_unguarded_neighbours(store, &changes.labels(), outcomes)
    }

    /// The index of the first change. An entry's name may look like a change, so the first argument
    /// is the target unless a flag gives one.
    fn first_change(&self) -> usize {
        let is_pattern = |word: &String| !word.contains('=') && !word.ends_with('-');
        let has_target_in_flag = self.name.is_some() || self.selector.selector.is_some();
        match self.arguments.iter().rposition(is_pattern) {
            Some(last) => last + 1,
            None if has_target_in_flag => 0,
            None => 1,
        }
    }
}

/// Only a new entry gets the guards of its cluster, so the user has to label the existing ones.
fn warn_of_unguarded_neighbours(
    store: &Store,
    set: &Labels,
    outcomes: Vec<Labelled>,
) -> Result<()> {
    if store.dry_run {
        return Ok(());
    }
    let labelled: Vec<_> = outcomes.into_iter().map(|outcome| outcome.name).collect();
    for guard in labels::GUARDS.into_iter().filter(|guard| labels::is_true(set, guard)) {
        let names = store.neighbours_without(guard, &labelled)?;
        if !names.is_empty() {
            let names = text::some_of(names);
            ui::warn(format_args!("the same cluster has entries without {guard}=true: {names}"));
        }
    }
    Ok(())
}

fn list_rules(store: &Store) -> Result<()> {
    let rules = store.label_rules()?;
    if rules.is_empty() {
        ui::status("There are no rules; `kbs label TARGET KEY=VALUE --always` adds one.");
    }
    ui::lines(rules.iter().zip(1..).map(|(rule, number)| format!("{number}  {rule}")))
}

fn report(Labelled { name, labels, is_changed }: &Labelled) {
    let all = if labels.is_empty() { "no labels".into() } else { labels::join(labels) };
    let remark = if *is_changed { "" } else { " (unchanged)" };
    ui::status(format_args!("{name}: {all}{remark}"));
}
