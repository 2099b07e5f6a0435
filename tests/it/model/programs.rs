//! What programs that know nothing of kbs write to the kubeconfig that they are given.

use std::fs;
use std::time::SystemTime;

use super::ledger::Verdict;
use super::sources::{is_oidc, with_token};
use super::steps::{Step, Write, pick};
use super::world::{USUAL, World};
use crate::support::SHELLS;
use crate::support::contexts::{Context, Kubeconfig};

#[derive(Clone, Copy, Debug)]
enum Manner {
    Kubectl,
    InPlace,
    ByRename,
}

impl World {
    pub fn run_program(&mut self, write: Write, step: &Step) -> Verdict {
        let Some(path) = self.file_to_write(step) else { return Ok(()) };
        self.write_to(path, write, step)
    }

    pub fn run_desktop_program(&mut self, write: Write, step: &Step) -> Verdict {
        let path = self.home.at(USUAL);
        if self.is_linked() {
            return self.write_to(path, write, step);
        }
        if !self.home.exists(USUAL) {
            let first = Context::on("desktop", "desktop", "desktop.0.");
            self.ledger.open("desktop", &first.server, first.token());
            self.home.write(USUAL, Kubeconfig::of([&first]).to_yaml());
        }
        self.outside_files.insert(path.clone());
        self.write_to(path.clone(), write, step)?;
        self.outside_files.remove(&path);
        Ok(())
    }

    fn write_to(&mut self, path: String, write: Write, step: &Step) -> Verdict {
        // Nobody could tell whose token is whose after two overwrites of one name.
        let overwrites = matches!(
            write,
            Write::AddClusterOverUser
                | Write::AddClusterOverBoth
                | Write::MakeLocalCluster
                | Write::ReplaceCluster
        );
        let is_clobbered = self.unseen.get(&path).is_some_and(|unseen| unseen.is_clobbered);
        // Writing the file again would make its token look newer than a later one in another file.
        let mut renewals = self.unseen.get(&path).into_iter().flat_map(|unseen| &unseen.renewals);
        let has_outdated_token = renewals.any(|it| !self.ledger.is_newest(it));
        if is_clobbered || has_outdated_token || overwrites && self.unseen.contains_key(&path) {
            self.clean_up()?;
        }
        let mut config = Kubeconfig::read(&path);
        let all = config.contexts();
        let chosen = pick(all.values().filter(|it| !it.token().is_empty()), step.choice);
        let Some(context) = chosen.cloned() else { return Ok(()) };
        let shares_a_part = |other: &&Context| {
            other.cluster_name == context.cluster_name || other.user_name == context.user_name
        };
        if matches!(write, Write::ReplaceCluster) && all.values().filter(shares_a_part).count() > 1
        {
            return Ok(());
        }
        let mut server = config.current().map(|current| current.server);
        let current = config.current_name().to_owned();
        let what = self.change(write, &path, &mut config, &context);
        let has_chosen = config.current_name() != current;
        if has_chosen
            || matches!(
                write,
                Write::DeleteContext | Write::MakeLocalCluster | Write::ReplaceCluster
            )
        {
            server = config.current().map(|current| current.server);
        }
        self.follow_program(&path, server);

        let manners = [Manner::Kubectl, Manner::InPlace, Manner::ByRename];
        let manner = manners[step.manner % manners.len()];
        self.store_file(&path, &config, manner);
        self.note(format!("{}: {manner:?} to {path}: {what}", SHELLS[step.shell]), "");
        self.forget_what_was_overwritten(&path);
        Ok(())
    }

    /// Mostly the shell's own copy; else one that a job in the background holds, or a shared file.
    fn file_to_write(&mut self, step: &Step) -> Option<String> {
        let shared = pick(self.shared_files.iter().cloned(), step.choice);
        let terminal = self.terminal(step.shell);
        let own = Some(terminal.shell.kubeconfig.clone()).filter(|path| !path.is_empty());
        match step.manner % 7 {
            0 => pick(terminal.given.keys().cloned(), step.choice),
            1 | 2 => shared.or(own),
            _ => own,
        }
    }

    /// Changes `config`, and says how.
    fn change(
        &mut self,
        write: Write,
        path: &str,
        config: &mut Kubeconfig,
        context: &Context,
    ) -> String {
        let number = self.next_number();
        let lab = format!("lab{number}");
        let newcomer = Context::on(&lab, &lab, &format!("{lab}.0."));
        let Context { name, user_name, cluster_name, .. } = context;
        let unseen = self.unseen.entry(path.into()).or_default();
        match write {
            Write::Renew => self.renew(path, config, context),
            Write::AddCluster => self.add(config, &lab, newcomer),
            Write::AddClusterOverUser => {
                unseen.is_clobbered = true;
                self.add(config, &lab, newcomer.user_named(user_name))
            }
            Write::AddClusterOverBoth => {
                unseen.is_clobbered = true;
                config.set_current(&lab);
                self.add(config, &lab, newcomer.user_named(user_name).cluster_named(cluster_name))
            }
            Write::MakeLocalCluster => {
                unseen.is_clobbered = true;
                let server = format!("https://127.0.0.1:{}", 40_000 + number);
                config.set_current("kind-x");
                self.add(config, &lab, Context::new("kind-x", &server, newcomer.user))
            }
            Write::AddProject => {
                let project = format!("project{number}");
                let mut body = config.body("context", name).clone();
                body["namespace"] = project.as_str().into();
                body.as_object_mut().unwrap().remove("extensions");
                config.set("context", &project, body);
                config.set_current(&project);
                format!("adds and uses '{project}', with the cluster and user of '{name}'")
            }
            Write::EditSetting => {
                let mut body = config.body("cluster", cluster_name).clone();
                body["tls-server-name"] = format!("name{number}").into();
                config.set("cluster", cluster_name, body);
                format!("sets tls-server-name of '{name}'")
            }
            Write::RenameContext => {
                let new = format!("own{number}");
                config.set("context", &new, config.body("context", name).clone());
                config.delete("context", name);
                if config.current_name() == name {
                    config.set_current(&new);
                }
                format!("renames '{name}' to '{new}'")
            }
            Write::ReplaceCluster => {
                unseen.is_clobbered = true;
                let namesake =
                    Context { server: newcomer.server, user: newcomer.user, ..context.clone() };
                self.add(config, &lab, namesake)
            }
            Write::DeleteUser => {
                config.delete("user", user_name);
                format!("deletes the user of '{name}'")
            }
            Write::DeleteContext => {
                config.delete("context", name);
                format!("deletes '{name}'")
            }
        }
    }

    fn renew(&mut self, path: &str, config: &mut Kubeconfig, context: &Context) -> String {
        let login = self.ledger.token_of(context).unwrap().login;
        let renewal = self.ledger.renew(context).unwrap();
        config.set("user", &context.user_name, with_token(context, &renewal.text).user);
        self.ledger.expect(&login, &renewal.text);
        let verb = if is_oidc(context) { "refreshes" } else { "replaces" };
        let what =
            format!("{verb} '{}' of '{}' with '{}'", context.token(), context.name, renewal.text);
        if !self.outside_files.contains(path) {
            self.unseen.entry(path.into()).or_default().renewals.push(renewal);
        }
        what
    }

    fn add(&mut self, config: &mut Kubeconfig, login: &str, context: Context) -> String {
        self.ledger.open(login, &context.server, context.token());
        self.ledger.expect(login, context.token());
        config.put(&context);
        let Context { name, cluster_name, user_name, server, .. } = &context;
        let token = context.token();
        format!(
            "adds '{name}' with cluster {cluster_name} ({server}), user {user_name} ('{token}')"
        )
    }

    fn store_file(&self, path: &str, config: &Kubeconfig, manner: Manner) {
        match manner {
            Manner::InPlace => fs::write(path, config.to_yaml()).unwrap(),
            Manner::ByRename => {
                self.home.write("program.tmp", config.to_yaml());
                fs::rename(self.home.at("program.tmp"), path).unwrap();
            }
            Manner::Kubectl => {
                self.home.write("program.tmp", config.to_yaml());
                let view = self.home.kubectl("config view --raw --kubeconfig program.tmp");
                fs::write(path, view.ok().out).unwrap();
            }
        }
        fs::File::open(path).unwrap().set_modified(SystemTime::now()).unwrap();
        crate::support::clock::wait_for_next_tick();
    }

    /// kbs answers only for the tokens that it had a chance to see.
    fn forget_what_was_overwritten(&mut self, path: &str) {
        let contexts = Kubeconfig::read(path).contexts();
        let renewals = &mut self.unseen.get_mut(path).unwrap().renewals;
        renewals.retain(|renewal| contexts.values().any(|it| it.token() == renewal.text));
        let everything = self.everything();
        self.ledger.write_off_all_but(&everything);
    }
}
