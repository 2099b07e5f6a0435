use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::intake::Inputs;
use crate::cli::invocation::Invocation;
use crate::cli::output::OutputArgs;
use crate::cli::{complete, ui};
use crate::store::{EXTENSION, Update};
use crate::text;

#[derive(Args)]
#[command(
    after_help = "Unlike a KUBECONFIG list, it keeps apart different clusters, users and contexts that share a \
name. Certificate, key and token files are inlined."
)]
pub struct Merge {
    /// Files, folders, or - for stdin
    #[arg(value_name = "FILE", required = true, add = complete::files())]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
}

impl Merge {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let root = invocation.root()?;
        let mut inputs = Inputs::new(&root);
        self.paths.iter().try_for_each(|path| inputs.add_path(path))?;
        let (mut contexts, mut current) = (Vec::new(), None);
        for Update { origin, found, .. } in inputs.list.iter().map(|input| &input.update) {
            for config in &found.configs {
                for named in config.contexts.iter() {
                    match config.resolve(named) {
                        Ok(mut context) => {
                            context.set_extension(EXTENSION, None);
                            current = current
                                .or((named.name == config.current).then_some(contexts.len()));
                            contexts.push(context);
                        }
                        Err(problem) => ui::warn(format_args!(
                            "{origin}: cannot use '{}': {problem}",
                            named.name
                        )),
                    }
                }
                let leftovers = config.leftovers().describe();
                if !leftovers.is_empty() {
                    ui::warn(format_args!("{origin}: left out its {}", text::some_of(leftovers)));
                }
            }
        }
        if contexts.is_empty() {
            return Err(ui::fail(
                "the files hold no usable context",
                "each needs a context with its cluster",
            ));
        }
        self.output.write(contexts, current.unwrap_or(0), &root)
    }
}
