//! Seeded sequences of ordinary work in real shells. After each step and its prompt, every shell
//! tries to write, and the guarded cluster must see no write. `KBS_MODEL_SEEDS=0..50` runs more.

use super::{can, prompt, two_clusters};
use crate::support::live_shell::LiveShell;
use crate::support::server::Server;
use crate::support::{Home, SHELLS, load};

const STEPS: usize = 30;

/// What a line does to the guard that a flag gave its shell.
#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Keeps,
    /// The shell goes elsewhere, where only labels count.
    Switches,
    Guards,
    Lifts,
    /// Another process runs it, which no flag of this shell's covers.
    LabelsOnly,
}

/// `live.yaml` and `second.yaml` are two users of the guarded cluster, with new tokens at each step.
const LINES: &[(&str, Effect)] = &[
    ("kbs set live", Effect::Switches),
    ("kbs set dev", Effect::Switches),
    ("kbs set -", Effect::Switches),
    ("kbs set second", Effect::Switches),
    ("kbs set live --for 1h", Effect::Switches),
    ("kbs set dev --with live; kubectl config use-context live", Effect::Switches),
    ("kbs set --file second.yaml", Effect::Switches),
    ("kbs unset", Effect::Switches),
    ("kbs set live --read-only", Effect::Guards),
    ("kbs set --file live.yaml --confirm-writes", Effect::Guards),
    ("kbs set live --read-write", Effect::Lifts),
    ("kbs ns web", Effect::Keeps),
    ("sh -c 'cp live.yaml ${KUBECONFIG%%:*}'", Effect::Keeps),
    ("sh -c 'cp second.yaml ${KUBECONFIG%%:*}'", Effect::Keeps),
    ("export KUBECONFIG=\"$KUBECONFIG:/none\"", Effect::Keeps),
    ("kbs import live.yaml", Effect::Keeps),
    ("kbs import second.yaml", Effect::Keeps),
    ("kbs sync", Effect::Keeps),
    ("kbs rename live old; kbs rename old live", Effect::Keeps),
    ("kbs link --yes", Effect::Keeps),
    ("bash -c '. ./rc; can'", Effect::Keeps),
    ("env -u KUBECONFIG -u KBS_SESSION bash -c '. ./rc; can'", Effect::LabelsOnly),
    ("kbs exec '*' -- can", Effect::LabelsOnly),
    ("kbs exec --file second.yaml -- can", Effect::LabelsOnly),
    ("sh -c 'KUBECONFIG=$(kbs path live) && export KUBECONFIG && can'", Effect::LabelsOnly),
    (
        "sh -c 'kubectl --kubeconfig $(kbs path --all) --context live delete --raw /api/v1/namespaces/web'",
        Effect::LabelsOnly,
    ),
];

struct Shell {
    live: LiveShell,
    /// That of its last switch.
    state: Effect,
}

struct World {
    shells: Vec<Shell>,
    home: Home,
    guarded: Server,
    is_labelled: bool,
    transcript: String,
    /// How often a write was tried that had to be refused, and a read got through.
    refusals: usize,
}

impl World {
    fn has_seen_a_write(&self) -> bool {
        self.guarded.requests().iter().any(|request| request.path.ends_with("/namespaces/web"))
    }

    fn may_write(&self, state: Effect) -> bool {
        state == Effect::Lifts || !self.is_labelled && state != Effect::Guards
    }

    fn step(&mut self, number: usize, at: usize, (line, effect): (&str, Effect)) {
        for name in ["live", "second"] {
            let config = self.guarded.config(name, &format!("{name}-{number}"));
            self.home.write(&format!("{name}.yaml"), config.to_string());
        }
        let shell = &mut self.shells[at];
        let (status, printed) = shell.live.run(line);
        self.transcript += &format!("{}$ {line}\n{printed}\n", shell.live.program);
        if status == 0 && ![Effect::Keeps, Effect::LabelsOnly].contains(&effect) {
            shell.state = effect;
        }
        let state = if effect == Effect::LabelsOnly { effect } else { shell.state };
        assert!(!self.has_seen_a_write() || self.may_write(state), "{}", self.transcript);
        self.try_to_write(at);
    }

    fn try_to_write(&mut self, at: usize) {
        let shell = &mut self.shells[at];
        self.transcript += &format!("{}\n", prompt(&mut shell.live));
        let (answer, state) = (can(&mut shell.live), shell.state);
        assert!(!self.has_seen_a_write() || self.may_write(state), "{}", self.transcript);
        self.refusals += usize::from(answer == "read");
    }

    fn label(&mut self, label: &str) {
        self.transcript += &self.home.ok(&format!("label * !dev {label}=true")).err;
        self.is_labelled = true;
        for at in 0..self.shells.len() {
            // A flag lifts only the guard that there was.
            if self.shells[at].state == Effect::Lifts {
                self.shells[at].state = Effect::Switches;
            }
            self.try_to_write(at);
        }
    }
}

#[test]
#[ignore = "needs the shells and kubectl"]
fn no_ordinary_work_gets_a_write_to_a_guarded_cluster() {
    let seeds = std::env::var("KBS_MODEL_SEEDS").unwrap_or("0..2".into());
    let (first, end) = seeds.split_once("..").expect("KBS_MODEL_SEEDS is FIRST..END");
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let mut random = fastrand::Rng::with_seed(seed);
        let (home, guarded, _dev) = two_clusters();
        home.write("rc", format!("{}\nkbs set - -q\n", load("bash", "shellwrapper")));
        let open =
            |program| Shell { live: LiveShell::open(&home, program), state: Effect::Switches };
        let shells = SHELLS.map(open).into();
        let transcript = format!("KBS_MODEL_SEEDS={seed}..{}\n", seed + 1);
        let mut world =
            World { shells, home, guarded, is_labelled: false, transcript, refusals: 0 };
        for at in 0..SHELLS.len() {
            world.step(0, at, LINES[0]);
        }
        let labelled_at = random.usize(1..STEPS / 2);
        for number in 1..=STEPS {
            if number == labelled_at {
                world.label(if random.bool() { "read-only" } else { "confirm-writes" });
            }
            world.step(number, random.usize(..SHELLS.len()), LINES[random.usize(..LINES.len())]);
        }
        assert!(world.refusals > 0, "{}", world.transcript);
    }
}
