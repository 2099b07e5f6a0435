//! What is true of logins and tokens, whatever kbs believes, and the promises that follow.

use std::collections::{BTreeMap, BTreeSet};

use super::sources::is_oidc;
use crate::support::contexts::Context;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Promise {
    /// kbs deletes and writes only the files that it made.
    UsersFilesStay,
    CredentialStaysWithItsServer,
    EntryKeepsACredential,
    EditIsKept,
    ProtectedEntryKeepsItsServer,
    NewestTokenIsKept,
    SpentTokenStaysSpent,
    PathKeepsItsCluster,
    CommandWorks,
}

#[derive(Debug)]
pub struct Fault {
    pub promise: Promise,
    pub detail: String,
}

pub type Verdict<T = ()> = Result<T, Fault>;

impl Promise {
    pub fn broken<T>(self, detail: String) -> Verdict<T> {
        Err(Fault { promise: self, detail })
    }
}

#[derive(Default)]
struct Login {
    servers: BTreeSet<String>,
    /// Oldest first.
    tokens: Vec<String>,
}

/// A token, by its place among its login's.
#[derive(Clone)]
pub struct Token {
    pub login: String,
    pub age: usize,
}

/// An entry's ID, and a server that it has been on.
type EntryOnServer = (String, String);

/// A token that a program has put in another's place.
pub struct Renewal {
    pub text: String,
    token: Token,
    /// Those that must never again hold an earlier one.
    holders: Vec<EntryOnServer>,
}

#[derive(Default)]
pub struct Ledger {
    logins: BTreeMap<String, Login>,
    /// What each entry held when it was last seen.
    held: BTreeMap<EntryOnServer, Token>,
    /// The oldest token that each entry may hold.
    oldest_allowed: BTreeMap<EntryOnServer, usize>,
    /// Of each login, the newest token that a program wrote.
    renewed: BTreeMap<String, String>,
}

impl Ledger {
    /// Makes a login, or lets it in at one more server.
    pub fn open(&mut self, login: &str, server: &str, token: &str) {
        let login = self.logins.entry(login.into()).or_default();
        login.servers.insert(server.into());
        if login.tokens.is_empty() {
            login.tokens.push(token.into());
        }
    }

    pub fn issue(&mut self, login: &str) -> String {
        let tokens = &mut self.logins.get_mut(login).unwrap().tokens;
        let token = format!("{login}.{}.", tokens.len());
        tokens.push(token.clone());
        token
    }

    /// The context's token, if its server knows it.
    pub fn token_of(&self, context: &Context) -> Option<Token> {
        self.logins.iter().find_map(|(name, login)| {
            let age = login.tokens.iter().position(|token| token == context.token())?;
            login.servers.contains(&context.server).then(|| Token { login: name.clone(), age })
        })
    }

    /// The renewal binds the login's entries on that server. With OIDC it binds every holder of
    /// the spent token too.
    pub fn renew(&mut self, context: &Context) -> Option<Renewal> {
        let spent = self.token_of(context)?;
        let text = self.issue(&spent.login);
        let token = Token { age: self.logins[&spent.login].tokens.len() - 1, ..spent.clone() };
        let is_bound = |(holder, held): &(&EntryOnServer, &Token)| {
            let is_reached = holder.1 == context.server || is_oidc(context);
            held.login == spent.login && held.age == spent.age && is_reached
        };
        let holders = self.held.iter().filter(is_bound).map(|(holder, _)| holder.clone()).collect();
        Some(Renewal { text, token, holders })
    }

    pub fn is_newest(&self, renewal: &Renewal) -> bool {
        self.logins[&renewal.token.login].tokens.last() == Some(&renewal.text)
    }

    /// From now on, the token must be in some file.
    pub fn expect(&mut self, login: &str, token: &str) {
        self.renewed.insert(login.into(), token.into());
    }

    /// Forgets the tokens that another program has overwritten before kbs could see them.
    pub fn write_off_all_but(&mut self, everything: &str) {
        self.renewed.retain(|_, token| everything.contains(token.as_str()));
    }

    /// kbs has had its chance to see the renewal.
    pub fn settle(&mut self, renewal: Renewal) {
        for holder in renewal.holders {
            let oldest = self.oldest_allowed.entry(holder).or_default();
            *oldest = renewal.token.age.max(*oldest);
        }
    }

    pub fn check_pair(&self, context: &Context, place: &str) -> Verdict<Token> {
        let Some(token) = self.token_of(context) else {
            let Context { name, server, .. } = context;
            let detail = format!("'{name}' in {place} sends '{}' to {server}", context.token());
            return Promise::CredentialStaysWithItsServer.broken(detail);
        };
        Ok(token)
    }

    pub fn check_entry(&mut self, id: &str, entry: &Context) -> Verdict {
        let holder = (id.to_owned(), entry.server.clone());
        if entry.token().is_empty() {
            if self.held.contains_key(&holder) {
                return Promise::EntryKeepsACredential.broken(format!("'{}' has none", entry.name));
            }
            return Ok(());
        }
        let token = self.check_pair(entry, "the store")?;
        let holds = format!("'{}' on {} holds '{}'", entry.name, entry.server, entry.token());
        if let Some(before) = self.held.get(&holder).filter(|before| before.login != token.login) {
            let detail = format!("{holds}, but its login is {}", before.login);
            return Promise::CredentialStaysWithItsServer.broken(detail);
        }
        if let Some(&oldest) =
            self.oldest_allowed.get(&holder).filter(|oldest| token.age < **oldest)
        {
            let newer = &self.logins[&token.login].tokens[oldest];
            return Promise::SpentTokenStaysSpent.broken(format!("{holds}, not '{newer}'"));
        }
        self.held.insert(holder, token);
        Ok(())
    }

    /// `everything` is the text of all files that kbs keeps.
    pub fn check_newest(&self, everything: &str) -> Verdict {
        for (login, token) in &self.renewed {
            let is_newest = self.logins[login].tokens.last() == Some(token);
            if is_newest && !everything.contains(token) {
                return Promise::NewestTokenIsKept.broken(format!("'{token}' is in no file"));
            }
        }
        Ok(())
    }
}

#[test]
fn the_ledger_notices_each_broken_promise() {
    let promise = |verdict: Verdict| verdict.err().map(|fault| fault.promise);
    let mut ledger = Ledger::default();
    let first = Context::on("a", "a", "a.0.");
    ledger.open("a", &first.server, first.token());
    ledger.open("b", "https://b.example", "b.0.");
    assert_eq!(promise(ledger.check_entry("id", &first)), None);
    assert_eq!(
        promise(ledger.check_entry("id", &Context::on("a", "a", "b.0."))),
        Some(Promise::CredentialStaysWithItsServer)
    );

    let renewal = ledger.renew(&first).unwrap();
    ledger.expect("a", &renewal.text);
    assert_eq!(promise(ledger.check_newest("a.0.")), Some(Promise::NewestTokenIsKept));
    assert_eq!(promise(ledger.check_newest("a.1.")), None);
    assert_eq!(promise(ledger.check_entry("id", &first)), None);
    ledger.settle(renewal);
    assert_eq!(promise(ledger.check_entry("id", &first)), Some(Promise::SpentTokenStaysSpent));
}
