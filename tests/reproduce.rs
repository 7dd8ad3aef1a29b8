//! `curlflow reproduce`, run as a user runs it.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// For each experiment, the claims whose verdicts do not depend on timing. A `!` marks a claim
/// that a quick run does not confirm.
const VERDICTS: &[(&str, &str)] = &[
    ("divComparison", "sinks, kinks, smooth"),
    ("particleDistribution", "clumps, even"),
    ("CVI", "kinks, smooth"),
    ("particleDistribution3D", "clumps, even"),
    ("velocityConvergence", "linear, curl-flow"),
    ("ramp_mulzero", "to-zero, multiplicative, !additive, smooth"),
    ("staticDiskTrajectories", "push, curl-flow-mesh, curl-flow"),
    ("particleSweep3D", "push, curl-flow-mesh, curl-flow"),
    ("particleDistribution_dynamic", "!clumps, even, !tails"),
    (
        "solid2D",
        "refinement, passive curl-flow-mesh, FLIP curl-flow-mesh, !damping curl-flow-mesh, \
         passive curl-flow, FLIP curl-flow, !damping curl-flow",
    ),
    ("solid3D", "gaps curl-flow-mesh, gaps curl-flow"),
    ("calf", "frozen curl-flow-mesh, frozen curl-flow"),
    ("dragon", "frozen curl-flow-mesh, frozen curl-flow"),
    ("discreteFieldsTiming", ""),
    ("AndoSilberman", "agreement"),
    // On 16³ cells the membrane comes to rest 2% out of round. On 32³ the claim holds.
    ("Bao", "agreement, !relaxes, volume"),
];

fn command(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_curlflow"));
    command.current_dir(folder).args(["reproduce", "-o", "out"]).args(arguments);
    command
}

/// Runs the command, and checks its exit status and that it prints `text`. Returns its standard
/// output followed by its standard error.
#[track_caller]
fn expect(folder: &Path, arguments: &[&str], status: i32, text: &str) -> String {
    let output = command(folder, arguments).output().unwrap();
    let found = output.status.code().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(found == status && printed.contains(text), "status {found}:\n{printed}");
    printed
}

/// The experiments that `verdicts.json` lists.
fn experiments(folder: &Path) -> Vec<Value> {
    let bytes = fs::read(folder.join("out/verdicts.json")).unwrap();
    let summary: Value = serde_json::from_slice(&bytes).unwrap();
    summary["experiments"].as_array().unwrap().clone()
}

/// An experiment's verdicts, in the notation of [`VERDICTS`].
fn untimed_verdicts(experiment: &Value) -> String {
    let mut verdicts = Vec::new();
    for claim in experiment["claims"].as_array().unwrap() {
        if claim["depends_on_timing"] == false {
            let mark = if claim["confirmed"] == true { "" } else { "!" };
            verdicts.push(format!("{mark}{}", claim["name"].as_str().unwrap()));
        }
    }
    verdicts.join(", ")
}

/// The values of all the attributes with this name in a page.
fn attribute_values<'a>(page: &'a str, name: &str) -> Vec<&'a str> {
    let opening = format!(" {name}=\"");
    page.split(&opening).skip(1).map(|rest| rest.split('"').next().unwrap()).collect()
}

#[test]
fn a_quick_run_gives_the_known_verdicts_and_a_whole_report() {
    let folder = tempfile::tempdir().unwrap();
    expect(folder.path(), &["--quick"], 0, "index.html");
    let experiments = experiments(folder.path());
    assert_eq!(experiments.len(), VERDICTS.len());
    for (experiment, &(name, verdicts)) in experiments.iter().zip(VERDICTS) {
        assert_eq!(experiment["name"], name);
        assert_eq!(untimed_verdicts(experiment), verdicts, "{experiment:#}");
    }

    let page = fs::read_to_string(folder.path().join("out/index.html")).unwrap();
    let links = [attribute_values(&page, "href"), attribute_values(&page, "src")].concat();
    assert!(links.len() > 100);
    for link in links {
        match link.strip_prefix('#') {
            Some(id) => assert!(page.contains(&format!("id=\"{id}\""))),
            None => assert!(folder.path().join("out").join(link).is_file(), "{link}"),
        }
    }
}

#[test]
fn finished_experiments_are_kept_and_sizes_never_mix() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    expect(folder, &["--quick", "cvi"], 0, "[1/1] CVI");
    fs::remove_file(folder.join("out/CVI/faults.csv")).unwrap();
    let printed = expect(folder, &["--quick", "CVI", "divComparison"], 0, "[2/2] CVI");
    assert_eq!(printed.matches("finished earlier").count(), 1);
    assert!(folder.join("out/CVI/faults.csv").is_file());

    fs::write(folder.join("out/CVI/record.json"), "{\"quick\": tr").unwrap();
    let after_damage = expect(folder, &["--quick", "CVI"], 0, "2 of 2");
    assert!(!after_damage.contains("finished earlier"));
    let overwritten = expect(folder, &["--quick", "CVI", "--overwrite"], 0, "2 of 2");
    assert!(!overwritten.contains("finished earlier"));
    assert_eq!(experiments(folder).len(), 2);

    expect(folder, &["CVI"], 2, "made with --quick");
    expect(folder, &["CVI", "--overwrite"], 2, "holds divComparison");
    expect(folder, &["CVI", "divComparison", "--overwrite"], 0, "[2/2]");
}

#[cfg(unix)]
#[test]
fn an_interrupted_batch_goes_on() {
    use std::io::{BufRead, BufReader};

    let folder = tempfile::tempdir().unwrap();
    let arguments = ["CVI", "AndoSilberman"];
    // At the paper's size the second experiment takes minutes, so the signal arrives in time.
    let mut child =
        command(folder.path(), &arguments).stderr(std::process::Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    lines.find(|line| line.as_ref().unwrap().starts_with("[2/2]")).unwrap().unwrap();
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    expect(folder.path(), &["CVI"], 0, "finished earlier");
    assert_eq!(experiments(folder.path()).len(), 1);
}

#[test]
fn a_failed_experiment_does_not_stop_the_others() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let arguments = ["divComparison", "CVI"];
    let in_the_way = folder.join("out/divComparison");
    fs::create_dir(folder.join("out")).unwrap();
    fs::write(&in_the_way, "mine").unwrap();
    expect(folder, &arguments, 1, "error: divComparison");
    let found = experiments(folder);
    assert!(found[0]["error"].is_string() && found[1]["claims"].is_array());
    assert_eq!(fs::read(&in_the_way).unwrap(), b"mine");
    fs::remove_file(in_the_way).unwrap();
    expect(folder, &arguments, 0, "finished earlier");
}

#[test]
fn names_are_the_papers_numbers_and_labels() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let all = expect(folder, &["--list"], 0, "AndoSilberman");
    assert_eq!(all.lines().count(), VERDICTS.len());
    let plumes = expect(folder, &["--list", "SMOKEsimulationTiming", "calf"], 0, "dragon");
    assert_eq!(plumes.lines().count(), 2);
    expect(folder, &["--list", "rampComparison"], 0, "ramp_mulzero");
    for (name, label) in [
        ("fig19", "solid2D"),
        ("Fig. 8", "ramp_mulzero"),
        ("1", "particleDistribution3D"),
        ("table1", "solid3D"),
    ] {
        assert_eq!(expect(folder, &["--list", name], 0, label).lines().count(), 1);
    }
    expect(folder, &["fig5"], 2, "there is no experiment");
    expect(folder, &["solid2"], 2, "did you mean solid2D?");
    assert!(!folder.join("out").exists());
}

#[test]
fn a_users_mesh_replaces_the_calf() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let arguments = ["--quick", "calf", "--mesh", "a&b.obj"];
    expect(folder, &arguments, 2, "a&b.obj");
    assert!(!folder.join("out").exists());
    let tetrahedron = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n";
    fs::write(folder.join("a&b.obj"), tetrahedron).unwrap();
    expect(folder, &["CVI", "--mesh", "a&b.obj"], 2, "--mesh is for");
    expect(folder, &arguments, 0, "claims confirmed");
    assert!(fs::read_to_string(folder.join("out/index.html")).unwrap().contains("a&amp;b.obj"));
    expect(folder, &arguments, 0, "finished earlier");
    expect(folder, &["--quick", "calf"], 2, "made with a&b.obj");
    fs::write(folder.join("a&b.obj"), tetrahedron.replace("v 1 0 0", "v 2 0 0")).unwrap();
    expect(folder, &arguments, 2, "--overwrite");
}
