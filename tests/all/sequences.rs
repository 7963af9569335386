//! Random sequences of commands that are killed, run out of disk, run at once and resume.

use std::collections::HashMap;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::support::generate::{bulk, pick};
use crate::support::{Dir, Ran, Tree};

/// `@0` and `@1` are the outputs.
const COMMANDS: [&str; 9] = [
    "load in/small.nq in/large.nq in/packed.nq.zst in/nested.ttl -o @0 --rejects @1",
    "load in -o @0",
    "load in/unnamed.rdf in/nested.ttl in/packed.nq.zst -o @0",
    "merge old.qm in/small.nq -o @0 --rejects @1",
    "convert in/small.nq in/nested.ttl -o @0 --rejects @1",
    "diff old.qm in/small.nq --removed @0 --added @1",
    "export old.qm --to tsv -o @0",
    "dump old.qm -o @0",
    "iso old.qm old.qm --mapping @0",
];
/// Free names, others' files, the names of temporary files, and inputs.
const NAMES: [&str; 9] = ["a", "a", "a", "b", "b", "a.partial", "b.runs", "in/small.nq", "alias"];

fn prepare(dir: &Dir) {
    let mut random = Rng::with_seed(60);
    let long = format!("<x:s> <x:p> \"{}\" .\n", "long ".repeat(70_000));
    dir.write("in/small.nq", bulk(&mut random, 3000, true) + "a bad line\n");
    dir.write("in/large.nq", format!("{long}bad\n{long}{}", bulk(&mut random, 200_000, true)));
    dir.write("in/packed.nq.zst", zstd::encode_all(bulk(&mut random, 100_000, true).as_bytes(), 1).unwrap());
    let nested = (0..40_000).map(|number| format!("e:s{number} e:p [ e:q ( {number} ) ] .\n"));
    dir.write("in/nested.ttl", "@prefix e: <x:> .\n".to_owned() + &nested.collect::<String>());
    let nodes: String = (0..5000).map(|number| format!("<r:Description x:p='{number}'/>\n")).collect();
    dir.write(
        "in/unnamed.rdf",
        format!("<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:x='x:'>{nodes}</r:RDF>"),
    );
    dir.write("old.nq", bulk(&mut random, 3000, true));
    dir.run("load old.nq -o old.qm").exits(0);
    dir.write("a.partial", "precious");
    dir.write("b.runs/run-0.partial", "precious");
    std::os::unix::fs::symlink("in/nested.ttl", dir.path("alias")).unwrap();
}

/// What a command writes for each output when nothing disturbs it, by the path below its name.
struct Undisturbed {
    outputs: [Tree; 2],
    time: Duration,
}

fn below(tree: &Tree, name: &str) -> Tree {
    let within =
        |path: &str| path.strip_prefix(name).filter(|rest| rest.is_empty() || rest.starts_with('/')).map(str::to_owned);
    tree.iter().filter_map(|(path, content)| Some((within(path)?, content.clone()))).collect()
}

struct Job {
    template: &'static str,
    names: [&'static str; 2],
    line: String,
}

impl Job {
    fn new(template: &'static str, names: [&'static str; 2], options: &str) -> Self {
        let line = template.replace("@0", names[0]).replace("@1", names[1]);
        Self { template, names, line: format!("{line} --skip-invalid --quiet {options}") }
    }

    fn random(random: &mut Rng) -> Self {
        let among = [2, 3, COMMANDS.len()][random.usize(..3)];
        let template = pick(random, &COMMANDS[..among]);
        let resume = if template.starts_with("load") && random.u8(..4) > 0 { "--resume" } else { "" };
        let force = if random.u8(..6) > 0 { "--force" } else { "" };
        // Only a command that reads them has to spare them.
        let names = if template == COMMANDS[0] { &NAMES[..] } else { &NAMES[..7] };
        let options = format!("--memory {}M --threads {} {resume} {force}", random.u8(32..40), random.u8(1..4));
        Self::new(template, [(); 2].map(|()| pick(random, names)), &options)
    }

    fn start(&self, dir: &Dir, kilobytes: Option<u32>) -> Child {
        let limit = kilobytes.map_or(String::new(), |kilobytes| format!("ulimit -f {kilobytes};"));
        let script = format!("{limit} exec {} {}", env!("CARGO_BIN_EXE_quadmill"), self.line);
        let mut command = Command::new("bash");
        command.args(["-c", &script]).current_dir(dir.path("")).stdout(Stdio::null()).stderr(Stdio::piped());
        command.spawn().unwrap()
    }

    fn outputs(&self) -> impl Iterator<Item = (usize, &'static str)> {
        self.names.into_iter().enumerate().filter(|(index, _)| self.template.contains(&format!("@{index}")))
    }
}

/// The files without those in the directories that are marked as unfinished work.
fn settled(dir: &Dir) -> Tree {
    let mut tree = dir.tree();
    let marked: Vec<_> = tree.keys().filter_map(|path| Some(path.strip_suffix("quadmill.lock")?.to_owned())).collect();
    tree.retain(|path, _| {
        !path.starts_with(".quadmill-") && !marked.iter().any(|dir| format!("{path}/").starts_with(dir))
    });
    tree
}

#[test]
fn every_file_is_untouched_or_a_whole_output_after_any_sequence() {
    let (dir, mut random) = (Dir::new(), Rng::with_seed(61));
    prepare(&dir);
    let undisturbed = |template| {
        let began = Instant::now();
        let ran = Ran::of(Job::new(template, ["x", "y"], "").start(&dir, None).wait_with_output().unwrap());
        let (time, tree) = (began.elapsed(), dir.tree());
        assert!(ran.exit < 2, "{ran:?}");
        dir.shell("rm -rf x y").exits(0);
        (template, Undisturbed { outputs: ["x", "y"].map(|name| below(&tree, name)), time })
    };
    let expected: HashMap<_, _> = COMMANDS.into_iter().map(undisturbed).collect();
    let (mut succeeded, mut killed, mut failed, mut resumed) = (0, 0, 0, 0);
    let mut jobs = Vec::new();
    for step in 0..70 {
        // Chance alone would seldom kill a load after a checkpoint and then let it finish.
        let (is_interrupted, is_resumed) = (step % 10 == 0, step % 10 == 1);
        if is_interrupted {
            jobs = vec![Job::new(pick(&mut random, &COMMANDS[..2]), ["c", "b"], "--memory 32M --resume --force")];
        } else if !is_resumed {
            // Sometimes the last command is run again.
            jobs.truncate(usize::from(random.u8(..4) == 0));
            jobs.resize_with(1 + usize::from(random.u8(..4) == 0), || Job::random(&mut random));
        }
        let (before, checkpoint) = (settled(&dir), dir.path("c.runs/checkpoint.partial"));
        let had_checkpoint = checkpoint.exists();
        let is_disturbed = |random: &mut Rng| random.u8(..4) == 0 && !is_interrupted && !is_resumed;
        let limit = is_disturbed(&mut random).then(|| 1 << random.u32(..12));
        let mut children: Vec<_> = jobs.iter().map(|job| job.start(&dir, limit)).collect();
        while is_interrupted && !checkpoint.exists() {
            assert!(children[0].try_wait().unwrap().is_none(), "step {step}: the load never spilled");
            std::thread::sleep(Duration::from_micros(200));
        }
        if is_interrupted || is_disturbed(&mut random) {
            let share = if is_interrupted { 0.0 } else { 2.0 * random.f64() };
            std::thread::sleep(expected[jobs[0].template].time.mul_f64(share));
            // SAFETY: the call takes no pointer, and the process is our own child, not yet waited for.
            unsafe { libc::kill(children[0].id() as i32, [libc::SIGKILL, libc::SIGTERM][random.usize(..2)]) };
        }
        let ends: Vec<_> = children.into_iter().map(|child| Ran::of(child.wait_with_output().unwrap())).collect();
        let after = settled(&dir);
        let story = format!("step {step}: {:?}: {ends:?}", jobs.iter().map(|job| &job.line).collect::<Vec<_>>());

        let (mut rest_before, mut rest_after) = (before.clone(), after.clone());
        for name in jobs.iter().flat_map(Job::outputs).map(|(_, name)| name).filter(|name| !NAMES[7..].contains(name)) {
            // A job that ends with an error has committed nothing; one that is killed may have.
            let writers = jobs.iter().zip(&ends).filter(|(_, end)| end.exit != 2);
            let wholes = writers.flat_map(|(job, end)| {
                let named = job.outputs().filter(|output| output.1 == name);
                named.map(|(index, _)| (&expected[job.template].outputs[index], end.exit >= 0))
            });
            let (wholes, old, new): (Vec<_>, _, _) = (wholes.collect(), below(&before, name), below(&after, name));
            let is_whole =
                wholes.iter().any(|(whole, _)| new == old.clone().into_iter().chain((*whole).clone()).collect());
            assert!(is_whole || new == old && wholes.iter().all(|(_, succeeded)| !succeeded), "{name}: {story}");
            for tree in [&mut rest_before, &mut rest_after] {
                tree.retain(|path, _| path != name && !path.starts_with(&format!("{name}/")));
            }
        }
        assert!(rest_before == rest_after, "{:?}: {story}", rest_after.keys());

        match ends[0].exit {
            -1 => killed += 1,
            2 => failed += 1,
            _ => {
                resumed += usize::from(had_checkpoint && is_resumed);
                succeeded += 1;
            }
        }
        // A directory under a free name would make most later commands fail.
        dir.shell("for name in a b; do [ ! -d $name ] || rm -r $name; done").exits(0);
    }
    assert!(succeeded > 5 && killed > 2 && failed > 5 && resumed > 2, "{succeeded} {killed} {failed} {resumed}");
}
