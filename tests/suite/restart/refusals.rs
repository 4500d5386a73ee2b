//! Files that must not be resumed from.

use tempora::{Error, IntegratorBuilder, Ode};

use crate::cli::program::{Folder, LONG};
use crate::support::deck;

fn saved() -> Folder {
    let folder = Folder::with(&LONG.replace("2000", "5"));
    folder.run("run deck.yaml --save-restart saved --set Restart/Step_Interval=20").succeeds();
    folder
}

#[test]
fn a_damaged_file_is_refused() {
    let folder = saved();
    let bytes = std::fs::read(folder.path("saved")).unwrap();
    let refusal = |contents: &[u8]| {
        folder.write("changed", contents);
        tempora::ParameterList::from_restart_file(folder.path("changed")).unwrap_err().to_string()
    };
    for place in (0..64).chain((64..bytes.len()).step_by(97)).chain([bytes.len() - 1]) {
        assert!(refusal(&bytes[..place]).contains("truncated"), "cut at {place}");
        let mut flipped = bytes.clone();
        flipped[place] ^= 0x40;
        let expected = ["not a restart file", "not a restart file", "version"].get(place / 8);
        assert!(refusal(&flipped).contains(expected.unwrap_or(&"damaged")), "flipped at {place}");
    }
}

#[test]
fn other_settings_are_refused_and_the_file_is_kept() {
    let folder = saved();
    let before = std::fs::read(folder.path("saved")).unwrap();
    folder
        .run("run --resume saved --set Integrator_Settings/Final_Time=9")
        .ends(2, "`Final Time: 9");
    folder.write("other.yaml", folder.read("deck.yaml").replace("-x", "-2*x"));
    folder.run("run other.yaml --resume saved").ends(2, "another model");
    assert_eq!(std::fs::read(folder.path("saved")).unwrap(), before);
    folder.run("run deck.yaml --resume saved --set Parallel/Threads=1").succeeds();
}

#[test]
fn a_fresh_run_replaces_only_a_save_of_its_own_deck() {
    let folder = saved();
    let before = std::fs::read(folder.path("saved")).unwrap();
    folder.write("notes.txt", "precious");
    folder.run("run deck.yaml --save-restart notes.txt").ends(2, "not a restart file");
    folder.run("run --resume saved --save-restart notes.txt").ends(2, "not a restart file");
    assert_eq!(folder.read("notes.txt"), "precious");
    folder
        .run("run deck.yaml --save-restart saved --set Model/States/x=1")
        .ends(2, "not overwritten");
    assert_eq!(std::fs::read(folder.path("saved")).unwrap(), before);
    folder.run("run deck.yaml --save-restart saved --set Restart/Step_Interval=7").succeeds();
    assert_ne!(std::fs::read(folder.path("saved")).unwrap(), before);
}

#[test]
fn another_rust_model_is_refused() {
    let file = Folder::with("");
    let mut list = deck("Integrator Settings: {Final Time: 1}\nRestart: {Step Interval: 1}", &[]);
    list.set("Restart/File", file.path("saved").to_str().unwrap());
    let builder = IntegratorBuilder::new(&list).unwrap();
    let decay = |start: f64, rate: f64| Ode::new([start], move |_, x, dx| dx[0] = -rate * x[0]);
    builder.solve(&decay(1.0, 3.0)).unwrap();
    for other in [decay(1.0, 3.001), decay(2.0, 3.0)] {
        let refused = builder.setup(&other).resume_from(file.path("saved")).solve().unwrap_err();
        assert!(
            matches!(refused, Error::Input(_)) && refused.to_string().contains("another model")
        );
    }
    builder.setup(&decay(1.0, 3.0)).resume_from(file.path("saved")).solve().unwrap();
}
