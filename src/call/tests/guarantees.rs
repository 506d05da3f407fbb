use super::*;
use crate::{ErrorKind, StopReason};

proptest! {
    #![proptest_config(crate::testing::seeded(150))]

    #[test]
    fn no_task_is_lost_and_no_extreme_worsens(case in any_case()) {
        let (after, report) = case.balance(&mut Reordering::new(0));
        let report = report.unwrap();
        case.assert_conserved(&after);
        let ((old_max, old_min), (max, min)) = (case.extremes(&case.ranks), case.extremes(&after));
        prop_assert!(max <= old_max * (1.0 + 1e-13));
        prop_assert!(min >= old_min * (1.0 - 1e-13) || case.options.speeds.is_some());
        prop_assert!((report.balanced.max - max).abs() <= 1e-12 * max);
        prop_assert!(report.balanced.imbalance >= report.imbalance_floor * (1.0 - 1e-12));
    }

    #[test]
    fn the_report_counts_what_happened(case in any_case()) {
        let mut network = Reordering::new(0);
        let (after, report) = case.balance(&mut network);
        let report = report.unwrap();
        prop_assert_eq!(report.payload_bytes + report.control_bytes, network.bytes);
        prop_assert_eq!(report.tasks_moved, moved(&after).count() as u64);
        prop_assert_eq!(report.bytes_moved, moved(&after).map(Task::bytes).sum::<u64>());
        prop_assert!(
            (report.weight_moved - moved(&after).map(Task::weight).sum::<f64>()).abs() < 1e-8
        );
        prop_assert_eq!(
            report.task_hops,
            report.history.iter().map(|round| round.task_hops).sum::<u64>()
        );
        let node = |rank: usize| rank / case.ranks_per_node;
        let foreign = after.iter().enumerate().flat_map(|(rank, tasks)| {
            tasks.iter().filter(move |task| node(task.origin) != node(rank))
        });
        prop_assert_eq!(report.bytes_across_nodes, foreign.map(Task::bytes).sum::<u64>());
        if case.options.migration == Migration::Once {
            prop_assert_eq!(report.payload_bytes, report.bytes_moved);
        }
    }

    #[test]
    fn neither_timing_nor_migration_mode_changes_the_assignment(case in any_case(), literal: bool) {
        let case = case.with(|options| {
            let can = options.algorithm != Algorithm::Refine;
            options.literal(literal && can)
        });
        let (once, _) =
            case.with(|options| options.migration(Migration::Once)).balance(&mut Reordering::new(1));
        let (stepwise, _) =
            case.with(|options| options.migration(Migration::EachStep)).balance(&mut Reordering::new(2));
        let mut prompt = case.ranks.clone();
        crate::Simulator::new(case.options.clone())
            .ranks_per_node(case.ranks_per_node)
            .balance(&mut prompt)
            .unwrap();
        case.assert_conserved(&once);
        prop_assert_eq!(&once, &stepwise);
        prop_assert_eq!(&once, &prompt);
    }

    #[test]
    fn a_power_of_two_changes_nothing(
        case in any_case(),
        exponent in prop::sample::select(vec![-600, -60, 1, 60, 600]),
    ) {
        let mut scaled = case.clone();
        scaled.ranks.iter_mut().flatten().for_each(|task| task.weight *= 2_f64.powi(exponent));
        let placement = |case: &Case| -> Vec<Vec<_>> {
            let ranks = case.balance(&mut Reordering::new(0)).0;
            ranks
                .iter()
                .map(|tasks| tasks.iter().map(|task| (task.origin, task.index)).collect())
                .collect()
        };
        prop_assert_eq!(placement(&case), placement(&scaled));
    }

    #[test]
    fn a_failed_object_fails_every_rank_and_loses_nothing(
        mut case in any_case(),
        flaw in prop::sample::select(vec![Flaw::Unencodable, Flaw::Undecodable]),
        cap in prop::option::of(2000..5000_u64),
        every in 1..6_usize,
    ) {
        case.options.max_bytes_per_rank = cap;
        let (sound, _) = case.balance(&mut Reordering::new(0));
        let doomed: Vec<_> =
            moved(&sound).step_by(every).map(|task| (task.origin, task.index)).collect();
        doomed.iter().for_each(|&(origin, index)| case.ranks[origin][index].flaw = flaw);
        let (after, outcome) = case.balance(&mut Reordering::new(1));
        case.assert_conserved(&after);
        let expected =
            if flaw == Flaw::Unencodable { ErrorKind::Encode } else { ErrorKind::Decode };
        prop_assert_eq!(
            outcome.err().map(|error| error.kind()),
            (!doomed.is_empty()).then_some(expected)
        );
    }

    #[test]
    fn a_bad_weight_is_named_on_every_rank(
        mut case in any_case(),
        place: prop::sample::Index,
        weight in prop::sample::select(vec![-1.0, f64::NAN, f64::INFINITY]),
    ) {
        let all = case.ranks.concat();
        prop_assume!(!all.is_empty());
        let Object { origin, index, .. } = *place.get(&all);
        case.ranks[origin][index].weight = weight;
        let (after, outcome) = case.balance(&mut Reordering::new(0));
        let error = outcome.unwrap_err();
        prop_assert_eq!(
            (error.kind(), error.rank(), error.task()),
            (ErrorKind::InvalidTask, origin, Some(index))
        );
        prop_assert_eq!((moved(&after).count(), after.concat().len()), (0, all.len()));
    }

    #[test]
    fn input_within_tolerance_costs_one_reduction(case in any_case()) {
        let mut network = Reordering::new(0);
        let (after, report) = case.with(|options| options.tolerance(1e9)).balance(&mut network);
        prop_assert_eq!(report.unwrap().stop_reason, StopReason::ToleranceMet);
        prop_assert_eq!(network.messages, 2 * (case.ranks.len() as u64 - 1));
        prop_assert_eq!(after, case.ranks);
    }

    #[test]
    fn a_plan_migrated_later_equals_balancing(mut case in any_case(), cap in prop::option::of(1500..4000_u64)) {
        case.options.max_bytes_per_rank = cap;
        let (settings, mut ranks) = (case.settings(), case.ranks.clone());
        let plans = crate::Simulator::new(case.options.clone())
            .ranks_per_node(case.ranks_per_node)
            .plan(&ranks)
            .unwrap();
        let mut exports: Vec<_> = plans.iter().flat_map(|plan| plan.exports()).collect();
        exports.sort_by_key(|export| (export.to, export.from, export.task));
        prop_assert_eq!(exports, plans.iter().flat_map(|plan| plan.imports()).collect::<Vec<_>>());
        in_process::run(
            plans.iter().zip(&mut ranks).collect(),
            &mut Reordering::new(0),
            async |endpoint, (plan, tasks)| {
                Call::new(&endpoint, &settings, Instant::now())
                    .migrate(plan, tasks, None)
                    .await
                    .unwrap();
            },
        );
        prop_assert_eq!(ranks, case.balance(&mut Reordering::new(1)).0);
    }
}
