//! Steps, bytes and memory of the real command as the simulated rank count grows.

use std::process::Command;

use serde_json::Value;

pub fn sweep() {
    println!("\n100 of the paper's tasks on each rank\n");
    println!(
        "| Ranks | Rounds | Steps | Steps ÷ log₂ n | Control KiB a rank | KiB ÷ log₂ n | max/mean | Tasks moved | Peak MiB | Planning, s |"
    );
    println!("|{}", " --- |".repeat(10));
    for exponent in (6..=16).step_by(2) {
        let ranks = 1_u32 << exponent;
        let mut command = Command::new("/usr/bin/time");
        command.args([
            "-f",
            "%M",
            env!("CARGO_BIN_EXE_dlb-mpi"),
            "simulate",
            "--quiet",
            "--report",
            "-",
        ]);
        let output =
            command.arg(format!("--ranks={ranks}")).output().expect("GNU time is installed");
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{stderr}");
        let peak_kibibytes: f64 = stderr.trim().parse().expect("time prints the peak memory");
        let report: Value = serde_json::from_slice(&output.stdout).expect("the report is JSON");
        let figure = |pointer: &str| {
            report.pointer(pointer).and_then(Value::as_f64).expect("the report has the field")
        };
        let steps = figure("/rounds") * figure("/colours");
        let control = figure("/control_bytes") / f64::from(ranks) / 1024.0;
        println!(
            "| {ranks} | {} | {steps} | {:.1} | {control:.1} | {:.2} | {:.4} | {:.2}% | {:.0} | {:.2} |",
            figure("/rounds"),
            steps / f64::from(exponent),
            control / f64::from(exponent),
            figure("/final/imbalance"),
            100.0 * figure("/tasks_moved") / figure("/tasks"),
            peak_kibibytes / 1024.0,
            figure("/seconds/plan"),
        );
    }
}
