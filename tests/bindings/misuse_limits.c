/* Bad weights, blocks or counts on rank 1 must fail every rank, and leave the balancer usable.
 * Run on three. */
#include <dlb_mpi.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void expect(int status, int wanted, const char *words, int line) {
    if (status == wanted && strstr(dlb_last_error(), words)) return;
    fprintf(stderr, "line %d gave %d: %s\n", line, status, dlb_last_error());
    exit(1);
}
#define REFUSED(call, status, words) expect(call, status, words, __LINE__)
#define BAD(call, words) REFUSED(call, DLB_ERROR_ARGUMENT, words)
#define FINE(call) REFUSED(call, DLB_OK, "")

/* Spoils a good description on rank 1 alone, and plans from it. */
#define SPOILT(change, status, words) \
    do { \
        describe(); \
        if (rank == 1) change; \
        REFUSED(dlb_plan_from_tasks(balancer, tasks, &plan), status, words); \
        FINE(plan != NULL); \
    } while (0)

static int rank;
static dlb_tasks *tasks;
static int64_t blocks[3], sizes[3];
static double weights[6];

static void set_weights(int per_task) { dlb_tasks_set_several_weights(tasks, 3, per_task, weights); }
static void set_blocks(void) { dlb_tasks_set_shared_blocks(tasks, 3, blocks, sizes); }

static void describe(void) {
    for (int task = 0; task < 3; task++)
        blocks[task] = 7, sizes[task] = 64, weights[2 * task] = 1, weights[2 * task + 1] = 2;
    dlb_tasks_free(tasks), tasks = dlb_tasks_create(3);
    set_weights(2), set_blocks();
}

int main(int argc, char **argv) {
    const int argument = DLB_ERROR_ARGUMENT, task = DLB_ERROR_TASK, option = DLB_ERROR_OPTION;
    const dlb_block_copy *copies;
    const double *values;
    const char *text;
    dlb_balancer *balancer;
    dlb_plan *plan;
    int64_t count;

    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    FINE(dlb_create(MPI_COMM_WORLD, &balancer));
    REFUSED(dlb_set_option(balancer, "min_tasks_per_rank", rank == 1 ? "-1" : "1"), option, "min_tasks_per_rank");
    REFUSED(dlb_set_option(balancer, "max_tasks_per_rank", rank == 1 ? "5" : "6"), DLB_ERROR_DISAGREEMENT, "max_tasks");
    FINE(dlb_set_option(balancer, "max_tasks_per_rank", "3"));
    REFUSED(dlb_set_option(balancer, "min_tasks_per_rank", "4"), option, "at least 4 tasks and at most 3");

    SPOILT(set_weights(0), argument, "rank 1: the number of weights a task is 0, and must be from 1 to 8");
    SPOILT(set_weights(-2), argument, "weights a task is -2");
    SPOILT(set_weights(DLB_MAX_WEIGHTS + 1), argument, "weights a task is 9");
    SPOILT(dlb_tasks_set_several_weights(tasks, 3, 2, NULL), argument, "rank 1: weights is null");
    SPOILT(dlb_tasks_set_several_weights(tasks, 6, 2, weights), argument, "weights is 6, but there are 3 tasks");
    SPOILT((weights[2] = -1, set_weights(2)), task, "rank 1: task 1: its weight is -1");
    SPOILT((weights[3] = -1, set_weights(2)), task, "rank 1: task 1: its weight 2 is -1");
    SPOILT((weights[5] = NAN, set_weights(2)), task, "rank 1: task 2: its weight 2 is NaN");
    SPOILT(dlb_tasks_set_shared_blocks(tasks, 3, NULL, sizes), argument, "rank 1: block ids is null");
    SPOILT(dlb_tasks_set_shared_blocks(tasks, 3, blocks, NULL), argument, "rank 1: block bytes is null");
    SPOILT(dlb_tasks_set_shared_blocks(tasks, 2, blocks, sizes), argument, "block ids is 2, but there are 3 tasks");
    SPOILT((sizes[1] = -8, set_blocks()), argument, "rank 1: task 1: the size of its shared block is -8");
    SPOILT((sizes[2] = 65, set_blocks()), task, "rank 1: task 2: the shared block 7 has 65 bytes");
    SPOILT((sizes[0] = sizes[1] = sizes[2] = 65, set_blocks()), task, "the shared block 7 has 65 bytes");
    SPOILT((blocks[0] = 8, sizes[0] = INT64_MAX, set_blocks()), task, "overflow");

    /* Rank 1 goes back to one weight, so its second is 0. */
    describe();
    if (rank == 1) set_weights(0), dlb_tasks_set_weights(tasks, 3, weights);
    FINE(dlb_plan_from_tasks(balancer, tasks, &plan));
    FINE(dlb_report_list(plan, "initial.imbalances", &count, &values) || count != 2 || fabs(values[1] - 1.5) > 1e-9);
    BAD(dlb_report_list(plan, "imbalances", &count, &values), "no list named \"imbalances\"");
    BAD(dlb_report_list(plan, NULL, &count, &values), "name is null");
    BAD(dlb_plan_block_imports(NULL, &count, &copies), "plan is null");
    BAD(dlb_plan_block_exports(plan, NULL, &copies), "count is null");
    BAD(dlb_plan_block_drops(plan, &count, NULL), "the list is null");
    dlb_plan_free(plan);

    /* Rank 1 could only even its load out by giving tasks to ranks that are full. */
    for (int at = 0; at < 3; at++) weights[at] = rank == 1 ? 10 : 1;
    dlb_tasks_free(tasks), tasks = dlb_tasks_create(3);
    if (rank != 1) dlb_tasks_set_pinned(tasks, 3, (const int[]){1, 1, 1});
    set_weights(1);
    FINE(dlb_plan_from_tasks(balancer, tasks, &plan));
    FINE(dlb_report_text(plan, "stop_reason", &text) || strcmp(text, "limited_by_task_count"));

    dlb_plan_free(plan);
    dlb_tasks_free(tasks);
    dlb_free(balancer);
    if (rank == 0) puts("ok: misuse of limits is refused");
    return MPI_Finalize();
}
