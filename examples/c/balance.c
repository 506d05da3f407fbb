/* Plans from arrays, moves tasks through callbacks, and looks up where one went.
 *   mpicc balance.c $(pkg-config --cflags --libs dlb-mpi) && mpirun -n 3 ./a.out */
#include <dlb_mpi.h>
#include <stdio.h>
#include <string.h>

enum { TASKS = 600 };

typedef struct { int64_t id; double weight; } Cell;

/* Arrivals go behind the cells that the rank began with. */
typedef struct { Cell cells[TASKS]; int gone[TASKS]; int64_t first_count; } Mesh;

static void require(int holds, const char *what) {
    if (holds) return;
    fprintf(stderr, "failed: %s (%s)\n", what, dlb_last_error());
    MPI_Abort(MPI_COMM_WORLD, 1);
}
#define CHECK(call) require((call) == DLB_OK, #call)

static int64_t size(void *mesh, int64_t task) { return sizeof ((Mesh *)mesh)->cells[task]; }

static int pack(void *mesh, int64_t task, void *buffer, int64_t bytes) {
    memcpy(buffer, &((Mesh *)mesh)->cells[task], bytes);
    return 0;
}

static int unpack(void *context, int64_t arrival, const void *buffer, int64_t bytes) {
    Mesh *mesh = context;
    memcpy(&mesh->cells[mesh->first_count + arrival], buffer, bytes);
    return 0;
}

static void release(void *mesh, int64_t task) { ((Mesh *)mesh)->gone[task] = 1; }

int main(int argc, char **argv) {
    static Mesh mesh;
    double weights[TASKS], load = 0, heaviest, reported;
    int64_t ids[TASKS], held = 0, total, arrivals, wanted = 7;
    const dlb_transfer *imports;
    dlb_balancer *balancer;
    dlb_plan *plan;
    int rank, owner, is_here = 0;

    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    mesh.first_count = rank == 0 ? TASKS : 0;
    for (int task = 0; task < mesh.first_count; task++) {
        weights[task] = 1 + task % 8;
        mesh.cells[task] = (Cell){task, weights[task]};
    }

    CHECK(dlb_create(MPI_COMM_WORLD, &balancer));
    CHECK(dlb_set_option(balancer, "tolerance", "0.02"));
    CHECK(dlb_plan_create(balancer, mesh.first_count, weights, NULL, NULL, &plan));
    CHECK(dlb_migrate(balancer, plan, size, pack, unpack, release, &mesh));
    CHECK(dlb_plan_imports(plan, &arrivals, &imports));

    for (int task = 0; task < mesh.first_count + arrivals; task++) {
        if (mesh.gone[task]) continue;
        load += mesh.cells[task].weight;
        is_here |= mesh.cells[task].id == wanted;
        ids[held++] = mesh.cells[task].id;
    }
    CHECK(dlb_register(balancer, held, ids));
    CHECK(dlb_owners(balancer, 1, &wanted, &owner));
    require(is_here == (owner == rank), "the directory knows the owner");

    MPI_Allreduce(&held, &total, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
    MPI_Allreduce(&load, &heaviest, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    CHECK(dlb_report(plan, "final.max", &reported));
    require(total == TASKS && heaviest == reported, "the tasks are where the report says");
    CHECK(dlb_report(plan, "final.imbalance", &reported));
    require(reported <= 1.02, "the load is balanced");
    if (rank == 0) printf("ok: C, max/mean %.4f\n", reported);

    dlb_plan_free(plan);
    dlb_free(balancer);
    return MPI_Finalize();
}
