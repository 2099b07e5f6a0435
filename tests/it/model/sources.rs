//! The sources of the entries, and how they change.

use serde_json::json;

use super::ledger::{Ledger, Promise, Verdict};
use super::steps::{SourceChange, Step};
use super::world::World;
use crate::support::clock;
use crate::support::contexts::{Context, Kubeconfig, oidc};

/// The folder that `KBS_PATH` names.
pub const WATCHED: &str = "watched";

pub struct Source {
    road: Road,
    file: &'static str,
    pub contexts: Vec<Context>,
}

/// How kbs reads a source's file.
#[derive(Clone, Copy, PartialEq)]
enum Road {
    File,
    Watched,
    Command,
    Provider,
}

/// Logins that span servers and files, and strangers that share a user's name or a token.
pub fn all(ledger: &mut Ledger) -> Vec<Source> {
    let mut log_in = |login: &str, context: Context| {
        ledger.open(login, &context.server, context.token());
        context
    };
    let with_oidc = |name| Context::on(name, name, "").with_user(oidc("sso.0."));
    let staging = Context::on("staging", "staging", "dev.0.").user_named("dev");
    let prod = Context::on("prod", "prod", "dev.0.").user_named("dev");
    let root = Context::on("prod-root", "prod", "root.0.").cluster_named("prod");
    let sources = [
        ("team.yaml", vec![log_in("dev", staging), log_in("dev", prod), log_in("root", root)]),
        (
            "sso.yaml",
            vec![
                log_in("sso", with_oidc("east").user_named("me")),
                log_in("sso", with_oidc("west").user_named("me")),
            ],
        ),
        ("north.yaml", vec![log_in("sso", with_oidc("north"))]),
        ("a.yaml", vec![log_in("a", Context::on("a", "a", "same.0.").user_named("admin"))]),
        ("b.yaml", vec![log_in("b", Context::on("b", "b", "same.0.").user_named("admin"))]),
        (
            "watched/shop.yaml",
            vec![
                log_in("shop", Context::on("shop", "shop", "shop.0.")),
                log_in("mail", Context::on("mail", "mail", "mail.0.")),
            ],
        ),
        ("printed.yaml", vec![log_in("printed", Context::on("printed", "printed", "printed.0."))]),
        ("cloud.yaml", vec![log_in("cloud", Context::on("cloud", "cloud", "cloud.0."))]),
    ];
    let road_of = |file| match file {
        "watched/shop.yaml" => Road::Watched,
        "printed.yaml" => Road::Command,
        "cloud.yaml" => Road::Provider,
        _ => Road::File,
    };
    let source = |(file, contexts)| Source { road: road_of(file), file, contexts };
    sources.into_iter().map(source).collect()
}

impl World {
    /// Writes the source's file, if it has changed, and returns its path.
    pub fn save(&self, source: usize) -> &'static str {
        let source = &self.sources[source];
        self.write_source(source.file, &Kubeconfig::of(&source.contexts));
        source.file
    }

    fn write_source(&self, file: &str, config: &Kubeconfig) {
        let text = config.to_yaml();
        if !self.home.exists(file) || self.home.read(file) != text {
            clock::wait_for_next_tick();
            self.home.write(file, text);
        }
    }

    pub fn import_line(&self, source: usize) -> String {
        let file = self.save(source);
        match self.sources[source].road {
            Road::File | Road::Watched => format!("import {file}"),
            Road::Command => format!("import --command 'cat {file}'"),
            Road::Provider => "discover model --yes".into(),
        }
    }

    pub fn change_source(&mut self, change: SourceChange, step: &Step) -> Verdict {
        let exists = |at: &usize| self.home.exists(self.sources[*at].file);
        let Some(at) = super::steps::pick((0..self.sources.len()).filter(exists), step.choice)
        else {
            return Ok(());
        };
        let Source { road, file, contexts } = &self.sources[at];
        let (road, file, before) = (*road, *file, Kubeconfig::of(contexts));
        let chosen = contexts[step.manner % contexts.len()].clone();
        let is_alone = |name_of: fn(&Context) -> &String| {
            contexts.iter().filter(|it| name_of(it) == name_of(&chosen)).count() == 1
        };
        let shares_nothing = is_alone(|it| &it.cluster_name) && is_alone(|it| &it.user_name);
        let lab = format!("lab{}", self.next_number());
        let newcomer = Context::on(&lab, &lab, &format!("{lab}.0."));
        self.ledger.open(&lab, &newcomer.server, newcomer.token());
        self.note(format!("{file}: {change:?} for '{}', with {lab}", chosen.name), "");

        let reread = if road == Road::Watched { "list" } else { "sync" };
        let mut broken = Kubeconfig(before.0.clone());
        match change {
            SourceChange::NewToken => self.renew_in_source(at, &chosen),
            SourceChange::NewServer => self.move_in_source(at, &chosen, &newcomer.server),
            SourceChange::OtherCluster if shares_nothing => {
                let context = self.context_in_source(at, &chosen);
                context.server = newcomer.server;
                context.user = newcomer.user;
            }
            SourceChange::RenameContext if road != Road::Provider => {
                self.context_in_source(at, &chosen).name = lab;
            }
            SourceChange::EarlierToken => {
                self.take_in(step, reread)?;
                let is_forgotten = self.has_token_from_before(&chosen);
                self.renew_in_source(at, &chosen);
                self.save(at);
                self.take_in(step, reread)?;
                let ages = self.token_ages();
                self.write_source(file, &before);
                self.take_in(step, reread)?;
                if self.token_ages() != ages && !is_forgotten {
                    return Promise::SpentTokenStaysSpent.broken(format!("{file} took it back"));
                }
            }
            SourceChange::AddClusterOverUser if road != Road::Provider => {
                self.take_in(step, reread)?;
                broken.put(&newcomer.user_named(&chosen.user_name));
                self.write_source(file, &broken);
                self.take_in(step, reread)?;
            }
            SourceChange::DeleteUser => {
                broken.delete("user", &chosen.user_name);
                self.write_source(file, &broken);
                self.take_in(step, reread)?;
            }
            _ => {}
        }
        let import = self.import_line(at);
        self.take_in(step, if step.manner.is_multiple_of(5) { &import } else { reread })
    }

    fn take_in(&mut self, step: &Step, line: &str) -> Verdict {
        if !self.run_kbs(step.shell, line)?.contains("no source") {
            self.settle_all();
        }
        self.check()
    }

    /// Whether an entry has an earlier token than the source, as after `kbs undo` of a sync. That
    /// also takes back kbs's record of the source's token.
    fn has_token_from_before(&self, given: &Context) -> bool {
        let given = self.ledger.token_of(given).unwrap();
        let contexts = self.home.entry_files().into_iter().filter_map(|file| file.current());
        let mut held = contexts.filter_map(|context| self.ledger.token_of(&context));
        held.any(|token| token.login == given.login && token.age < given.age)
    }

    fn token_ages(&self) -> Vec<Option<usize>> {
        let contexts = self.home.entry_files().into_iter().filter_map(|file| file.current());
        contexts.map(|context| Some(self.ledger.token_of(&context)?.age)).collect()
    }

    fn context_in_source(&mut self, source: usize, chosen: &Context) -> &mut Context {
        self.sources[source].contexts.iter_mut().find(|it| it.name == chosen.name).unwrap()
    }

    fn renew_in_source(&mut self, source: usize, chosen: &Context) {
        let token = self.ledger.issue(&self.ledger.token_of(chosen).unwrap().login);
        let contexts = &mut self.sources[source].contexts;
        for context in contexts.iter_mut().filter(|it| it.user_name == chosen.user_name) {
            *context = with_token(context, &token);
        }
        self.note(format!("  user {} gets '{token}'", chosen.user_name), "");
    }

    fn move_in_source(&mut self, source: usize, chosen: &Context, server: &str) {
        let contexts = &mut self.sources[source].contexts;
        for context in contexts.iter_mut().filter(|it| it.cluster_name == chosen.cluster_name) {
            let login = self.ledger.token_of(context).unwrap().login;
            self.ledger.open(&login, server, context.token());
            context.server = server.into();
        }
    }
}

/// The same kind of credential, with another token.
pub fn with_token(context: &Context, token: &str) -> Context {
    let user = if is_oidc(context) { oidc(token) } else { json!({"token": token}) };
    context.clone().with_user(user)
}

pub fn is_oidc(context: &Context) -> bool {
    context.user.get("auth-provider").is_some()
}
