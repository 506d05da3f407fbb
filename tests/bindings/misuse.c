/* Bad arguments on rank 1 must fail every rank, and leave the balancer usable. Run on three. */
#include <dlb_mpi.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void expect(int status, int wanted, const char *words, const char *call) {
    if (status == wanted && strstr(dlb_last_error(), words)) return;
    fprintf(stderr, "%s gave %d: %s\n", call, status, dlb_last_error());
    exit(1);
}
#define REFUSED(call, status, words) expect(call, status, words, #call)
#define BAD(call, words) expect(call, DLB_ERROR_ARGUMENT, words, #call)
#define FINE(call) expect(call, DLB_OK, "", #call)

typedef struct { int fails_to_pack, fails_to_unpack, held; } State;

static int64_t size(void *state, int64_t task) { return ((State *)state)->fails_to_pack && task % 2 ? -3 : 0; }
static int pack(void *state, int64_t task, void *buffer, int64_t bytes) { return !state || task < 0 || !buffer || bytes; }
static void release(void *state, int64_t task) { ((State *)state)->held -= task >= 0; }

static int unpack(void *context, int64_t arrival, const void *buffer, int64_t bytes) {
    State *state = context;
    if (!buffer || bytes || (state->fails_to_unpack && arrival % 2)) return 5;
    state->held++;
    return 0;
}

int main(int argc, char **argv) {
    dlb_balancer *balancer, *other;
    dlb_plan *plan, *unused;
    double weights[30], value;
    int64_t bytes[30], count, id = 4;
    char from[240] = {0}, to[240];
    const dlb_transfer *list;
    int rank, owner, minus_one = -1;

    REFUSED(dlb_create(MPI_COMM_WORLD, &balancer), DLB_ERROR_MPI, "not running");
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    const int odd = rank == 1, own = odd ? 30 : 0;
    for (int task = 0; task < 30; task++) weights[task] = 1, bytes[task] = 8;

    REFUSED(dlb_create(MPI_COMM_NULL, &balancer), DLB_ERROR_MPI, "MPI_COMM_NULL");
    BAD(dlb_create(MPI_COMM_WORLD, odd ? NULL : &balancer), "rank 1: balancer is null");
    FINE(dlb_create(MPI_COMM_WORLD, &balancer));
    FINE(dlb_create(MPI_COMM_SELF, &other));

    BAD(dlb_set_option(NULL, "seed", "1"), "balancer is null");
    BAD(dlb_set_option(balancer, "seed", odd ? NULL : "1"), "rank 1: value is null");
    REFUSED(dlb_set_option(balancer, "sede", "1"), DLB_ERROR_OPTION, "sede");
    REFUSED(dlb_set_option(balancer, "tolerance", "-1"), DLB_ERROR_OPTION, "tolerance");
    REFUSED(dlb_set_option(balancer, "seed", odd ? "2" : "1"), DLB_ERROR_DISAGREEMENT, "seed");
    REFUSED(dlb_set_speeds(balancer, 2, weights), DLB_ERROR_OPTION, "2 speeds for 3 ranks");
    BAD(dlb_set_neighbours(balancer, odd, &minus_one), "rank -1");
    REFUSED(dlb_set_neighbours(balancer, 0, NULL), DLB_ERROR_GRAPH, "disconnected");

    BAD(dlb_plan_create(balancer, own, NULL, NULL, NULL, &plan), "rank 1: weights is null");
    BAD(dlb_plan_create(balancer, -own, weights, NULL, NULL, &plan), "length of weights is -30");
    BAD(dlb_plan_create(balancer, odd * INT64_MAX, weights, NULL, NULL, &plan), "length of weights");
    BAD(dlb_plan_create(balancer, own, weights, NULL, NULL, odd ? NULL : &plan), "plan is null");
    bytes[2] = -8;
    BAD(dlb_plan_create(balancer, own, weights, bytes, NULL, &plan), "rank 1: task 2: its size is -8");
    bytes[2] = 8, weights[3] = NAN;
    REFUSED(dlb_plan_create(balancer, own, weights, NULL, NULL, &plan), DLB_ERROR_TASK, "rank 1: task 3");
    weights[3] = 1;
    FINE(dlb_plan_create(balancer, own, weights, bytes, NULL, &plan));
    FINE(dlb_plan_create(other, own, weights, NULL, NULL, &unused));

    BAD(dlb_plan_exports(plan, NULL, &list), "count is null");
    BAD(dlb_plan_imports(NULL, &count, &list), "plan is null");
    BAD(dlb_report(plan, "final.nonsense", &value), "final.nonsense");
    BAD(dlb_cost_stop(NULL, 0.5), "cost is null");
    BAD(dlb_owners(balancer, 1, &id, &owner), "register");
    BAD(dlb_register(balancer, 1, &id), "the id 4");
    BAD(dlb_migrate_bytes(balancer, plan, from, 7 * own, to, 240), "add up to 240");
    BAD(dlb_migrate_bytes(balancer, plan, from, 8 * own, to, 79), "80 bytes will arrive");
    BAD(dlb_migrate_bytes(balancer, odd ? unused : plan, from, 8 * own, to, 80), "without sizes");

    for (int failing = 0; failing < 3; failing++) {
        State state = {failing == 1, failing == 2, own};
        int total;
        BAD(dlb_migrate(balancer, plan, size, odd ? NULL : pack, unpack, release, &state), "pack is null");
        BAD(dlb_migrate(balancer, unused, size, pack, unpack, release, &state), "another balancer");
        const int statuses[] = {DLB_OK, DLB_ERROR_PACK, DLB_ERROR_UNPACK};
        const char *words[] = {"", "returned -3", "returned 5"};
        REFUSED(dlb_migrate(balancer, plan, size, pack, unpack, release, &state), statuses[failing], words[failing]);
        MPI_Allreduce(&state.held, &total, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
        FINE(total != 30 || (!failing && state.held != 10));
    }

    dlb_plan_free(plan), dlb_plan_free(unused), dlb_plan_free(NULL);
    dlb_free(other), dlb_free(NULL);
    MPI_Finalize();
    REFUSED(dlb_register(balancer, 1, &id), DLB_ERROR_MPI, "not running");
    dlb_free(balancer);
    if (rank == 0) puts("ok: misuse is refused");
    return 0;
}
