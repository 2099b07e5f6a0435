//! What people and programs do. A step picks among what exists when its turn comes, so any part
//! of a sequence can be run.

use crate::support::SHELLS;

#[derive(Clone, Copy, Debug)]
pub enum Action {
    Command(Command),
    Write(Write),
    /// A write to `~/.kube/config`, whether that is linked, watched or neither.
    Desktop(Write),
    /// A change in a source, which kbs then takes in.
    Source(SourceChange),
    Prompt,
    Exit,
    Kill,
}

#[derive(Clone, Copy, Debug)]
pub enum Command {
    Import,
    Switch,
    SwitchWith,
    SwitchToFile,
    Init,
    Path,
    Link,
    Unlink,
    Rename,
    Label,
    Remove,
    Sync,
    Protect,
    EditProxy,
    EditServer,
    Undo,
    Restore,
}

/// What another program does to a kubeconfig.
#[derive(Clone, Copy, Debug)]
pub enum Write {
    Renew,
    AddCluster,
    AddClusterOverUser,
    AddClusterOverBoth,
    AddProject,
    MakeLocalCluster,
    EditSetting,
    RenameContext,
    DeleteContext,
    DeleteUser,
    /// Another cluster takes all three names of a context.
    ReplaceCluster,
}

#[derive(Clone, Copy, Debug)]
pub enum SourceChange {
    NewToken,
    NewServer,
    /// Another cluster takes all three names of a context.
    OtherCluster,
    RenameContext,
    // The source is put right again after each of these.
    EarlierToken,
    AddClusterOverUser,
    DeleteUser,
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub action: Action,
    pub shell: usize,
    /// Which entry, source, context or operation.
    pub choice: usize,
    /// For a write: which file, and how it is written.
    pub manner: usize,
    /// A script goes on to its next line with no prompt.
    pub prompts: bool,
}

const WEIGHTS: &[(usize, Action)] = &[
    (3, Action::Command(Command::Import)),
    (12, Action::Command(Command::Switch)),
    (2, Action::Command(Command::SwitchWith)),
    (1, Action::Command(Command::SwitchToFile)),
    (2, Action::Command(Command::Init)),
    (2, Action::Command(Command::Link)),
    (1, Action::Command(Command::Unlink)),
    (2, Action::Command(Command::Path)),
    (3, Action::Command(Command::Rename)),
    (1, Action::Command(Command::Label)),
    (3, Action::Command(Command::Remove)),
    (1, Action::Command(Command::Sync)),
    (2, Action::Command(Command::Protect)),
    (3, Action::Command(Command::EditProxy)),
    (1, Action::Command(Command::EditServer)),
    (3, Action::Source(SourceChange::NewToken)),
    (2, Action::Source(SourceChange::NewServer)),
    (2, Action::Source(SourceChange::OtherCluster)),
    (1, Action::Source(SourceChange::RenameContext)),
    (1, Action::Source(SourceChange::EarlierToken)),
    (1, Action::Source(SourceChange::AddClusterOverUser)),
    (1, Action::Source(SourceChange::DeleteUser)),
    (6, Action::Command(Command::Undo)),
    (3, Action::Command(Command::Restore)),
    (14, Action::Write(Write::Renew)),
    (1, Action::Write(Write::AddCluster)),
    (2, Action::Write(Write::AddClusterOverUser)),
    (1, Action::Write(Write::AddClusterOverBoth)),
    (2, Action::Write(Write::AddProject)),
    (2, Action::Write(Write::MakeLocalCluster)),
    (2, Action::Write(Write::EditSetting)),
    (1, Action::Write(Write::RenameContext)),
    (1, Action::Write(Write::DeleteContext)),
    (1, Action::Write(Write::DeleteUser)),
    (1, Action::Write(Write::ReplaceCluster)),
    (1, Action::Desktop(Write::AddProject)),
    (1, Action::Desktop(Write::MakeLocalCluster)),
    (1, Action::Desktop(Write::EditSetting)),
    (1, Action::Desktop(Write::RenameContext)),
    (1, Action::Desktop(Write::DeleteUser)),
    (2, Action::Desktop(Write::ReplaceCluster)),
    (2, Action::Desktop(Write::AddCluster)),
    (3, Action::Desktop(Write::Renew)),
    (2, Action::Prompt),
    (2, Action::Exit),
    (2, Action::Kill),
];

/// Begins with some imports and a switch in each shell, so that there is something to work on.
pub fn random(seed: u64, count: usize) -> Vec<Step> {
    let mut random = fastrand::Rng::with_seed(seed);
    let imports = vec![Action::Command(Command::Import); random.usize(1..=4)];
    let switches = vec![Action::Command(Command::Switch); SHELLS.len()];
    let opening = [imports, switches].concat();
    let weighted: Vec<_> =
        WEIGHTS.iter().flat_map(|&(weight, action)| vec![action; weight]).collect();
    let step = |at| {
        let (action, shell) = match opening.get(at) {
            Some(&action) => (action, at % SHELLS.len()),
            None => (weighted[random.usize(..weighted.len())], random.usize(..SHELLS.len())),
        };
        let choice = random.usize(..1000);
        let manner = random.usize(..1000);
        Step { action, shell, choice, manner, prompts: random.usize(..3) > 0 }
    };
    (0..count).map(step).collect()
}

pub fn pick<T>(items: impl IntoIterator<Item = T>, choice: usize) -> Option<T> {
    let mut items: Vec<_> = items.into_iter().collect();
    let at = choice.checked_rem(items.len())?;
    Some(items.swap_remove(at))
}
