#include "outcome.h"

#include <string.h>

double figure(const dlb_plan *plan, const char *name) {
    double value;
    return dlb_report(plan, name, &value) == DLB_OK ? value : 0;
}

void print_figures(FILE *stream, const Call *call, const dlb_plan *plan) {
    if (call->rank != 0) return;
    fprintf(stream, "dlb-mpi: %s: %.0f parts, cut %.0f, imbalance %.4f, %.0f vertices moved, %.3f s\n", call->name, figure(plan, "ranks"),
            figure(plan, "final.cut"), figure(plan, "final.imbalance"), figure(plan, "tasks_moved"), figure(plan, "seconds.plan"));
}

void tell_outcome(const Call *call, const Overrides *overrides, const dlb_plan *plan) {
    const char *line;
    if (is_verbose(overrides)) print_figures(stderr, call, plan);
    if (call->rank != 0 || dlb_report_text(plan, "warnings", &line) != DLB_OK) return;
    while (*line) {
        const size_t length = strcspn(line, "\n");
        warn_user(call, "%.*s", (int)length, line);
        line += length + (line[length] == '\n');
    }
}
