//! The manual's commands run, and its links lead somewhere.
//!
//! The commands are the lines of `sh` blocks, and inline code that starts with `trellink `. Each
//! page's run in order, in an empty folder. A `toml` block whose first line is `# NAME.toml` is
//! written there. `reason_to_leave_out` and `cut_down` hold the only exceptions.
//! `TRELLINK_MANUAL=full` cuts nothing that has an end, and `--nocapture` lists every command.

use crate::common::{Lab, TRELLINK, finish};
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Plain `cargo test` must need none of these, so a block that names one is tested apart.
const OTHER_PROGRAMS: [&str; 5] = ["dot", "parallel", "sox", "oggenc", "gr_satellites"];
const INSTALLERS: [&str; 4] = ["cargo", "pip", "rustup", "sudo"];
/// The folders whose scripts need the clone and a build of their own.
const SCRIPT_FOLDERS: [&str; 3] = ["benches/", ".ci/", "python/"];
/// The built-in flowgraphs that name a radio.
const RADIO_FLOWGRAPHS: [&str; 2] = ["hackrf-cabled", "usrp-loopback"];
/// The subcommands that take a flowgraph, and so have `--print`.
const MODEM_COMMANDS: [&str; 4] = ["link", "tx", "rx", "peer"];

/// A frame or a few for each point of a sweep.
const SWEEP_BITS: &str = "5e4";
const BENCH_TIME: &str = "1ms";
const ENDLESS_TIME: &str = "0.5s";

struct Page {
    path: PathBuf,
    parts: Vec<Part>,
}

enum Part {
    /// A paragraph, a heading or a table.
    Prose(String),
    Code {
        language: String,
        text: String,
    },
}

#[derive(Debug)]
enum Reason {
    NeedsRadio,
    BuildsOrInstalls,
    NeedsReadersFile,
}

fn markdown_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(markdown_files(&path));
        } else if path.extension() == Some("md".as_ref()) {
            files.push(path);
        }
    }
    files.sort();
    files
}

fn pages() -> Vec<Page> {
    let root = Path::new(ROOT);
    let mut paths = vec![root.join("README.md")];
    paths.extend(markdown_files(&root.join("docs")));
    paths.into_iter().map(Page::read).collect()
}

impl Page {
    fn read(path: PathBuf) -> Self {
        let text = std::fs::read_to_string(&path).unwrap();
        let mut parts = Vec::new();
        // Fences alternate with the prose between them.
        for (index, piece) in text.split("```").enumerate() {
            if index.is_multiple_of(2) {
                for paragraph in piece.split("\n\n") {
                    parts.push(Part::Prose(paragraph.trim().to_owned()));
                }
            } else {
                let (language, text) = piece.split_once('\n').unwrap();
                parts.push(Part::Code {
                    language: language.to_owned(),
                    text: text.to_owned(),
                });
            }
        }
        Self { path, parts }
    }

    fn name(&self) -> String {
        self.path.strip_prefix(ROOT).unwrap().display().to_string()
    }

    fn prose(&self) -> Vec<&str> {
        let mut paragraphs = Vec::new();
        for part in &self.parts {
            if let Part::Prose(text) = part {
                paragraphs.push(text.as_str());
            }
        }
        paragraphs
    }

    /// The headings' anchors, as GitHub makes them.
    fn anchors(&self) -> Vec<String> {
        let mut anchors = Vec::new();
        for paragraph in self.prose() {
            if paragraph.starts_with('#') {
                let heading = paragraph.trim_start_matches('#').trim();
                let mut anchor = heading.to_lowercase().replace(' ', "-");
                anchor.retain(|letter| letter.is_alphanumeric() || "-_".contains(letter));
                anchors.push(anchor);
            }
        }
        anchors
    }

    fn links(&self) -> Vec<&str> {
        let mut links = Vec::new();
        for paragraph in self.prose() {
            for rest in paragraph.split("](").skip(1) {
                let (target, _) = rest.split_once(')').unwrap();
                links.push(target);
            }
        }
        links
    }
}

impl Part {
    fn commands(&self) -> Vec<String> {
        match self {
            Self::Prose(text) => inline_commands(text),
            Self::Code { language, text } if language == "sh" => block_commands(text),
            Self::Code { .. } => Vec::new(),
        }
    }

    /// The name and the text of a `toml` block that names its file.
    fn file(&self) -> Option<(&str, &str)> {
        let Self::Code { language, text } = self else {
            return None;
        };
        let name = text.lines().next()?.strip_prefix("# ")?;
        if language == "toml" && name.ends_with(".toml") {
            return Some((name, text));
        }
        None
    }

    fn needs_other_programs(&self) -> bool {
        for command in self.commands() {
            for stage in command.split('|') {
                if OTHER_PROGRAMS.contains(&word(stage, 0)) {
                    return true;
                }
            }
        }
        false
    }
}

fn inline_commands(paragraph: &str) -> Vec<String> {
    let mut commands = Vec::new();
    for code in paragraph.split('`').skip(1).step_by(2) {
        let code = code.replace('\n', " ");
        if code.starts_with("trellink ") || code.contains(" trellink ") {
            commands.push(code);
        }
    }
    commands
}

fn block_commands(block: &str) -> Vec<String> {
    let mut commands = Vec::new();
    let mut command = String::new();
    for line in block.lines() {
        let line = line.split('#').next().unwrap().trim();
        if let Some(start) = line.strip_suffix('\\') {
            command += start;
        } else if line.ends_with('|') {
            command += &format!("{line} ");
        } else {
            command += line;
            // A job in the background must share its shell with all up to the `wait` for it.
            if command.contains(" &\n") || line.ends_with(" &") {
                command.push('\n');
                if word(line, 0) != "wait" {
                    continue;
                }
            }
            if !command.is_empty() {
                commands.push(std::mem::take(&mut command));
            }
        }
    }
    assert!(command.is_empty(), "unfinished: {command}");
    commands
}

/// Empty if there are too few.
fn word(command: &str, index: usize) -> &str {
    command.split_whitespace().nth(index).unwrap_or("")
}

fn has(command: &str, wanted: &str) -> bool {
    command.split_whitespace().any(|word| word == wanted)
}

fn value_of<'a>(command: &'a str, flag: &str) -> Option<&'a str> {
    let position = command.split_whitespace().position(|word| word == flag)?;
    Some(word(command, position + 1))
}

fn reason_to_leave_out(command: &str) -> Option<Reason> {
    if INSTALLERS.contains(&word(command, 0)) {
        return Some(Reason::BuildsOrInstalls);
    }
    if SCRIPT_FOLDERS.iter().any(|name| command.contains(name)) {
        return Some(Reason::BuildsOrInstalls);
    }
    if command.contains("--radio") || has(command, "devices") {
        return Some(Reason::NeedsRadio);
    }
    let takes_flowgraph = MODEM_COMMANDS.contains(&word(command, 1));
    if takes_flowgraph && RADIO_FLOWGRAPHS.contains(&word(command, 2)) {
        return Some(Reason::NeedsRadio);
    }
    if command.contains(" ~/") {
        return Some(Reason::NeedsReadersFile);
    }
    None
}

/// What checks the flags of a command that is left out, and touches no device.
fn flag_check(command: &str) -> Option<String> {
    let mut stages = command.split('|');
    let stage = stages.find(|stage| word(stage, 0) == "trellink")?;
    // `--print` checks the values too. But it opens the input, and it asks a radio that has no
    // profile to describe itself.
    let radio = value_of(stage, "--radio").unwrap_or("");
    let asks_radio = radio == "auto" || radio.contains('=') || has(stage, "--rx-radio");
    let can_print = MODEM_COMMANDS.contains(&word(stage, 1));
    if can_print && !asks_radio && !stage.contains(" ~/") {
        return Some(format!("{stage} --print toml"));
    }
    // An unknown flag is refused before the help is reached.
    Some(format!("{stage} --help"))
}

fn with_flag(command: &str, subcommand: &str, flag: &str, value: &str) -> String {
    if let Some(old) = value_of(command, flag) {
        return command.replace(&format!("{flag} {old}"), &format!("{flag} {value}"));
    }
    let start = format!("trellink {subcommand}");
    command.replace(&start, &format!("{start} {flag} {value}"))
}

/// A shorter form of a command that is endless, or long by nature.
fn cut_down(command: &str, page: &Page) -> Option<String> {
    if command.starts_with("trellink link --") {
        let ends = ["--bits", "--duration", "--input", "--print"];
        if !ends.iter().any(|flag| has(command, flag)) {
            return Some(with_flag(command, "link", "--duration", ENDLESS_TIME));
        }
    }
    if std::env::var("TRELLINK_MANUAL").as_deref() == Ok("full") {
        return None;
    }
    if command.contains("trellink bench") {
        return Some(with_flag(command, "bench", "--duration", BENCH_TIME));
    }
    // The task pages show what their sweeps print, so those run whole.
    let is_reference = page.path.parent().unwrap().ends_with("reference");
    if is_reference && command.contains("trellink sweep") && !has(command, "--merge") {
        return Some(with_flag(command, "sweep", "--bits", SWEEP_BITS));
    }
    None
}

/// Gives what went wrong, if anything did.
fn run(lab: &Lab, command: &str, page: &Page) -> Option<String> {
    let name = page.name();
    let script = if let Some(reason) = reason_to_leave_out(command) {
        println!("{name}: left out, {reason:?}: {command}");
        flag_check(command)?
    } else if let Some(shorter) = cut_down(command, page) {
        println!("{name}: cut down: {shorter}");
        shorter
    } else {
        println!("{name}: whole: {command}");
        command.to_owned()
    };

    let folder = Path::new(TRELLINK).parent().unwrap().display();
    let path = format!("{folder}:{}", std::env::var("PATH").unwrap());
    // `Lab` hides SoapySDR's modules, so a radio command that slipped through would find no device.
    let mut shell = lab.program("bash");
    shell.env("PATH", path);
    shell.args(["-eo", "pipefail", "-c", &script]);
    let outcome = finish(shell.spawn().unwrap());
    if outcome.code == Some(0) {
        return None;
    }
    let (code, stderr) = (outcome.code, outcome.stderr);
    Some(format!("{name}: {script}\nexit {code:?}\n{stderr}"))
}

#[test]
fn every_command_runs() {
    let mut failures = Vec::new();
    let mut count = 0;
    for page in pages() {
        let lab = Lab::new();
        for part in &page.parts {
            if let Some((name, text)) = part.file() {
                lab.write(name, text);
            }
            if part.needs_other_programs() {
                continue;
            }
            for command in part.commands() {
                failures.extend(run(&lab, &command, &page));
                count += 1;
            }
        }
    }
    assert!(count > 0, "no commands were found");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Each such block stands alone, so that the rest of its page need not run twice.
#[test]
#[ignore = "needs Graphviz and GNU parallel"]
fn every_command_with_another_program_runs() {
    let mut failures = Vec::new();
    for page in pages() {
        for part in &page.parts {
            if !part.needs_other_programs() {
                continue;
            }
            let lab = Lab::new();
            for command in part.commands() {
                failures.extend(run(&lab, &command, &page));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn resolves(link: &str, page: &Page) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let mut target = page.path.clone();
    if !file.is_empty() {
        target.pop();
        target.push(file);
    }
    if !target.exists() {
        return false;
    }
    anchor.is_empty() || Page::read(target).anchors().contains(&anchor.to_owned())
}

#[test]
fn every_link_resolves() {
    let mut broken = Vec::new();
    for page in pages() {
        for link in page.links() {
            if !link.contains("://") && !resolves(link, &page) {
                broken.push(format!("{}: {link}", page.name()));
            }
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}
