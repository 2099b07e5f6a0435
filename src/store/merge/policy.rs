//! Everything that the merge does differently, depending on where a context changed.

#[derive(Clone, Copy, PartialEq)]
pub struct MergePolicy {
    /// kbs wrote the base and can repair the file. A base that differs from the entry is then out of
    /// date, whereas a source's base differs by what the user has edited.
    pub is_copy: bool,
    pub moves: Moves,
    /// The user named the entry in the command, so even a protected one may move.
    pub is_named: bool,
    /// Programs that share a file drop fields that they do not know, so in such a file a missing
    /// field does not count as deleted.
    pub takes_deletions: bool,
    /// A context under a new name is the same entry, and not a second one.
    pub follows_renames: bool,
    pub earlier_tokens: EarlierTokens,
    pub sharing: Sharing,
    /// A credential that the user gave the entry wins over any later one from the source.
    pub keeps_own_credential: bool,
}

/// When an entry follows its context to another server. If it does not, the context is added.
#[derive(Clone, Copy, PartialEq)]
pub enum Moves {
    Never,
    /// If only the address changed, or a cluster on this machine was made again.
    OnEvidence,
    /// The source is kept for this entry, so the context's name alone says which entry it is.
    Always,
}

/// What becomes of a token that the entry has had before. A spent refresh token never returns.
#[derive(Clone, Copy, PartialEq)]
pub enum EarlierTokens {
    Ignored,
    /// It is taken if a source replaced it, and ignored if a login did.
    TakenUnlessRenewed,
    Taken,
}

/// Whether new secrets also go to the other entries of the login. `undo` skips such a change.
#[derive(Clone, Copy, PartialEq)]
pub enum Sharing {
    Never,
    /// Only with a refresh token, since kubectl has then used up the earlier one.
    IfRefreshed,
    Always,
}

impl MergePolicy {
    /// A shell's working copy, or a file of `kbs path`.
    pub const WORKING_COPY: Self = Self {
        is_copy: true,
        moves: Moves::Never,
        is_named: false,
        takes_deletions: false,
        follows_renames: true,
        earlier_tokens: EarlierTokens::Taken,
        sharing: Sharing::Always,
        keeps_own_credential: false,
    };

    /// The linked `~/.kube/config`, to which a program may write back what it read long before.
    pub const LINK: Self = Self { earlier_tokens: EarlierTokens::Ignored, ..Self::WORKING_COPY };

    /// `~/.kube/config` as a source, whether it is watched or synced.
    pub const SHARED_FILE: Self = Self { is_copy: false, moves: Moves::OnEvidence, ..Self::LINK };

    /// Any other file, or a command, whether it is watched or synced.
    pub const OWN_SOURCE: Self = Self {
        moves: Moves::Always,
        takes_deletions: true,
        sharing: Sharing::IfRefreshed,
        ..Self::SHARED_FILE
    };

    pub const DISCOVERY: Self = Self { keeps_own_credential: true, ..Self::OWN_SOURCE };

    /// `kbs import`. A download's path is often reused for something else.
    pub const IMPORT: Self = Self {
        moves: Moves::Never,
        follows_renames: false,
        earlier_tokens: EarlierTokens::TakenUnlessRenewed,
        ..Self::OWN_SOURCE
    };

    /// For a context that is known to be a version of the entry, whatever its server and names.
    pub fn for_known_entry(self) -> Self {
        Self { is_copy: false, moves: Moves::Always, is_named: true, ..self }
    }
}

impl Default for MergePolicy {
    fn default() -> Self {
        Self::IMPORT
    }
}
