//! The small commands, and the behaviour that all commands have in common.

use serde_json::{Value, json};

use crate::support::scenes;
use crate::support::workspace::Workspace;

#[test]
fn bad_arguments_end_with_status_2() {
    let here = Workspace::with(&scenes::stream());
    for (arguments, word) in [
        ("simulat scene.json", "simulate"),
        ("simulate absent.json", "absent.json"),
        ("simulate scene.json --resume --overwrite", "--overwrite"),
        ("simulate scene.json --threads 0", "--threads"),
        ("simulate scene.json --set time.fps", "PATH=VALUE"),
        ("simulate scene.json --set solver.tolerence=1", "did you mean \"tolerance\""),
        ("probe scene.json --points absent.csv", "absent.csv"),
        ("probe scene.json --points absent.csv --interpolation cubik", "cubic"),
        ("init dambreak", "dam_break"),
    ] {
        here.refuses(arguments, &[word]);
    }
    assert_eq!(here.files(".").len(), 1);
}

#[test]
fn messages_go_to_standard_error_and_quiet_keeps_warnings() {
    let here = Workspace::with(&scenes::stream());
    let loud = here.run("simulate scene.json -o loud");
    assert!(loud.out.is_empty() && loud.err.contains("The output is in loud"));
    assert_eq!(here.run("simulate scene.json -o quiet --quiet").err, "");
    let rounded = here.run("simulate scene.json -o rounded --quiet --resolution 15").err;
    assert!(rounded.starts_with("warning: domain.size") && rounded.lines().count() == 1);
}

#[test]
fn every_example_is_built_in_and_runs() {
    let here = Workspace::new();
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("scenes");
    let files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    for path in files.filter(|path| path.is_file()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        here.run(&format!("init {name}"));
        let text = std::fs::read_to_string(&path).unwrap();
        assert_eq!(here.run(&format!("init {name} -")).out, text);
        let small = "--resolution 20 --frames 1 --set output.formats=[]";
        here.run(&format!("simulate {name}.json {small}"));
        assert_eq!(here.stats(&format!("output/{name}")).len(), 2);
    }
    here.refuses("init", &["smoke_plume.json exists"]);
}

#[test]
fn the_schema_names_every_key_of_a_scene_as_run() {
    let here = Workspace::with(&scenes::stream());
    let schema: Value = serde_json::from_str(&here.run("schema").out).unwrap();
    assert_eq!(schema["required"], json!(["domain"]));
    here.run("simulate scene.json -o run");
    let scene: Value = serde_json::from_slice(&here.files("run")["scene.json"]).unwrap();
    assert_eq!(scene["time"]["fps"], 30.0);
    for key in scene.as_object().unwrap().keys() {
        assert!(schema["properties"][key].is_object(), "{key}");
    }
}

#[test]
fn each_shell_gets_completions() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = Workspace::new().run(&format!("completions {shell}")).out;
        assert!(script.contains("simulate") && script.contains("overwrite"), "{shell}");
    }
}

#[test]
fn the_manual_has_every_command_and_flag() {
    let manual = concat!(
        include_str!("../../docs/commands.md"),
        include_str!("../../docs/paper.md"),
        include_str!("../../docs/viewers.md")
    );
    let here = Workspace::new();
    let help = here.run("--help").out;
    let (_, command_list) = help.split_once("Commands:\n").unwrap();
    // Each line starts with a command's name, and an empty line ends the list.
    let commands = command_list.lines().map_while(|line| line.split_whitespace().next());
    for command in commands.filter(|&command| command != "help") {
        assert!(manual.contains(&format!("curlflow {command}")), "{command}");
        let help = here.run(&format!("{command} --help")).out;
        let words = help.split(|c: char| !c.is_alphabetic() && c != '-');
        for flag in words.filter(|word| word.starts_with("--")) {
            assert!(manual.contains(flag), "{command} {flag}");
        }
    }
}

/// Probes the single point of `points.csv`, and returns the columns of its row.
fn probe(here: &Workspace, options: &str) -> [f64; 7] {
    let out = here.run(&format!("probe scene.json --points points.csv {options}")).out;
    let row = out.strip_prefix("x,y,z,u,v,w,distance\n").unwrap().trim_end();
    let columns: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
    columns.try_into().expect("there must be seven columns")
}

#[test]
fn probe_prints_csv_in_full_precision_and_writes_nothing() {
    let here = Workspace::with(&scenes::stream());
    here.write("points.csv", "x,y\n0.12345678901234568,0.5\n");
    for interpolation in ["curl-flow", "curl-flow-mesh", "linear", "cubic", "conservative"] {
        let options = format!("--frame 2 --interpolation {interpolation}");
        let [x, y, z, u, v, w, distance] = probe(&here, &options);
        assert_eq!([x, y, z, w, distance], [0.12345678901234568, 0.5, 0.0, 0.0, f64::INFINITY]);
        assert!((u - 1.5).hypot(v) < 1e-4, "{interpolation}: {u}, {v}");
    }
    let with_box = "--set obstacles=[{shape:{box:{min:[0.25,0.25],max:[1,0.75]}}}]";
    let [.., distance] = probe(&here, with_box);
    assert!((distance - 0.1265).abs() < 0.02, "{distance}");
    assert_eq!(here.files(".").len(), 2);

    here.write("points.csv", "0.5,0.5\n#DIV/0!,0.5\n");
    here.refuses("probe scene.json --points points.csv", &["points.csv:2", "#DIV/0!"]);
}
