/* `save` on five ranks, and then `restore` on three. Task n is n % 50 bytes of the value n. */
#include "require.h"

enum { EACH = 40, SAVERS = 5 };

typedef struct { int first, taken, broken, seen[EACH * SAVERS]; int64_t bytes; } Store;

static int64_t size(void *context, int64_t task) { return 1 + (((Store *)context)->first + task) % 50; }

static int pack(void *context, int64_t task, void *buffer, int64_t bytes) {
    Store *store = context;
    memset(buffer, store->first + task, bytes);
    return store->broken;
}

static int unpack(void *context, int64_t arrival, const void *buffer, int64_t bytes) {
    Store *store = context;
    const unsigned char *values = buffer;
    REQUIRE(arrival == store->taken++ && bytes == 1 + values[0] % 50 && values[bytes - 1] == values[0]);
    store->seen[values[0]]++;
    store->bytes += bytes;
    return store->broken;
}

/* Returns the bytes that this rank got. */
static int64_t restore_each_once(dlb_balancer *balancer) {
    Store store = {0};
    int64_t count;
    REQUIRE(dlb_restore(balancer, "saved", unpack, &store, &count) == DLB_OK && count == store.taken);
    MPI_Allreduce(MPI_IN_PLACE, store.seen, EACH * SAVERS, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    for (int task = 0; task < EACH * SAVERS; task++) REQUIRE(store.seen[task] == 1);
    return store.bytes;
}

int main(int argc, char **argv) {
    dlb_balancer *balancer;
    Store store = {0};
    int rank, savers;

    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    REQUIRE(dlb_create(MPI_COMM_WORLD, &balancer) == DLB_OK);
    REQUIRE(dlb_checkpoint_ranks("saved", &savers) == DLB_OK);
    store.first = rank * EACH;
    if (strcmp(argv[1], "save") == 0) {
        REQUIRE(savers == 0);
        FAILS(dlb_restore(balancer, "saved", unpack, &store, NULL), DLB_ERROR_CHECKPOINT, "missing");
        REQUIRE(dlb_checkpoint(balancer, "saved", EACH, size, pack, &store) == DLB_OK);
        /* None of these may harm what is saved. */
        FAILS(dlb_checkpoint(balancer, rank == 2 ? NULL : "saved", 1, size, pack, &store), DLB_ERROR_ARGUMENT, "rank 2");
        FAILS(dlb_checkpoint(balancer, "saved", -1, size, pack, &store), DLB_ERROR_ARGUMENT, "-1");
        FAILS(dlb_checkpoint(balancer, "/dev/null/saved", 1, size, pack, &store), DLB_ERROR_IO, "/dev/null");
        store.broken = rank == 3;
        FAILS(dlb_checkpoint(balancer, "saved", 1, size, pack, &store), DLB_ERROR_PACK, "rank 3");
    } else {
        REQUIRE(savers == SAVERS);
        restore_each_once(balancer);
        REQUIRE(dlb_set_option(balancer, "max_bytes_per_rank", "1750") == DLB_OK);
        REQUIRE(restore_each_once(balancer) <= 1750);
        store.broken = rank == 1;
        FAILS(dlb_restore(balancer, "saved", unpack, &store, NULL), DLB_ERROR_UNPACK, "rank 1");
    }
    if (rank == 0) printf("ok: C can %s a checkpoint\n", argv[1]);
    dlb_free(balancer);
    return MPI_Finalize();
}
