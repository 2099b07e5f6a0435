//! The kbs commands that a person types.

use super::ledger::{Promise, Verdict};
use super::steps::{Command, Step, pick};
use super::world::{USUAL, World};

impl World {
    pub fn run_command(&mut self, command: Command, step: &Step) -> Verdict {
        let Some(line) = self.prepare(command, step) else { return Ok(()) };
        if matches!(command, Command::EditProxy | Command::EditServer) {
            return self.edit(command, &line, step);
        }
        let printed = self.run_kbs(step.shell, &line)?;
        if names_a_renamed_entry(&printed) {
            return Ok(());
        }
        if matches!(command, Command::Undo | Command::Restore) {
            self.expected.accept(&self.home.entry_files());
        }
        self.shared_files.retain(|path| *path != self.home.at(USUAL));
        if self.is_linked() {
            self.shared_files.push(self.home.at(USUAL));
        }
        match command {
            Command::Switch | Command::SwitchWith => {}
            Command::SwitchToFile => {
                let copy = self.terminal(step.shell).shell.kubeconfig.clone();
                self.outside_files.insert(copy);
            }
            Command::Init => {}
            Command::Sync if printed.contains("no source") => {}
            Command::Path => {
                let path = printed.lines().find(|line| line.starts_with('/')).unwrap();
                self.shared_files.push(path.into());
            }
            _ => self.settle_all(),
        }
        Ok(())
    }

    /// Returns what it printed.
    pub fn run_kbs(&mut self, shell: usize, line: &str) -> Verdict<String> {
        let (status, printed) = self.type_in(shell, &format!("kbs {line}"));
        let is_idle = ["nothing to", "replaced nothing"].iter().any(|it| printed.contains(it));
        if status != 0 && !is_idle && !names_a_renamed_entry(&printed) {
            return Promise::CommandWorks.broken(format!("`kbs {line}` exits with {status}"));
        }
        Ok(printed)
    }

    /// Gives the entry a proxy that no other has, or points it at a tunnel to its cluster.
    fn edit(&mut self, command: Command, name: &str, step: &Step) -> Verdict {
        self.run_kbs(step.shell, "list")?;
        self.settle_all();
        self.check()?;
        let files = self.home.entry_files();
        let Some(file) = files.iter().find(|file| file.current_name() == name) else {
            return Ok(());
        };
        let context = file.current().unwrap();
        let address = format!("https://edit{}.example", self.next_number());
        let field = match (command, self.ledger.token_of(&context)) {
            (Command::EditServer, Some(token)) => {
                self.ledger.open(&token.login, &address, context.token());
                "server"
            }
            _ => "proxy-url",
        };
        self.home.edit_entry(name, |config| {
            config.0["clusters"][0]["cluster"][field] = address.as_str().into();
        });
        self.note(format!("$ kbs edit {name}: {field} is {address}"), "");
        self.expected.note_edit(&file.entry_id(), field, &address);
        Ok(())
    }

    /// The command's arguments, if there is something to run it on.
    fn prepare(&mut self, command: Command, step: &Step) -> Option<String> {
        let mut names: Vec<_> =
            self.home.entry_files().iter().map(|file| file.current_name().to_owned()).collect();
        names.sort();
        let other = pick(names.clone(), step.manner);
        let entry = pick(names, step.choice);
        let source = step.choice % self.sources.len();
        Some(match command {
            Command::Import => self.import_line(source),
            Command::Switch => format!("set {} --yes", entry?),
            Command::SwitchWith => format!("set {} --with {} --yes", entry?, other?),
            Command::SwitchToFile => {
                let context = &pick(&self.sources[source].contexts, step.manner)?.name;
                format!("set --file {} {context} --yes", self.save(source))
            }
            Command::Init => "init --yes --shell bash".into(),
            Command::Link => "link --yes".into(),
            Command::Unlink => self.is_linked().then(|| "link --remove".into())?,
            Command::Path if step.manner.is_multiple_of(2) => {
                entry.and(Some("path --all".into()))?
            }
            Command::Path => format!("path {}", entry?),
            Command::Rename => format!("rename {} name{}", entry?, self.next_number()),
            Command::Label => format!("label {} key{}=value", entry?, self.next_number()),
            Command::Remove => format!("remove {} --yes", entry?),
            Command::Sync => entry.and(Some("sync".into()))?,
            Command::Protect => format!("label {} protected=true", entry?),
            Command::EditProxy | Command::EditServer => entry?,
            Command::Undo => "undo --force".into(),
            Command::Restore => format!("restore {} --force", pick(self.changes(), step.choice)?),
        })
    }

    /// The numbers of the operations that can be restored without asking for an earlier token, which
    /// rules out renewals and conflicts.
    fn changes(&self) -> Vec<String> {
        let files = self.home.tree(&self.home.root("journal"));
        let number = |(path, json): (String, Vec<u8>)| {
            let folder = path.strip_suffix("/operation.json")?.rsplit('/').next()?;
            let operation: serde_json::Value = serde_json::from_slice(&json).unwrap();
            let has_conflict = !operation["shelved"].as_array()?.is_empty();
            let is_write_back = operation["description"].as_str()?.contains("write-back");
            let is_wanted = operation["kind"] != "refresh" && !is_write_back && !has_conflict;
            is_wanted.then(|| folder.split('.').next().unwrap().into())
        };
        files.into_iter().filter_map(number).collect()
    }
}

/// The command was the first to see that a program had renamed the entry that it names.
fn names_a_renamed_entry(printed: &str) -> bool {
    printed.contains("as another program did") && printed.contains("no entry is named")
}
