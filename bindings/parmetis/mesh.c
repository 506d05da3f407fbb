/* The calls that take a mesh.
 *
 * Each node has a keeper, which hears of all elements that use it and tells their ranks of each other. */
#include <stdlib.h>
#include <string.h>

#include "request.h"

/* So many consecutive nodes share a keeper, which keeps a rank's messages few. */
enum { NODES_A_RUN = 1024 };

/* An element's use of a node, and the rank that it goes to or came from. */
typedef struct {
    idx_t node, element;
    int rank;
} Use;

typedef struct {
    Use *list;
    size_t count, room;
} Uses;

#define ORDER(one, other) (((one) > (other)) - ((one) < (other)))

static int by_node(const void *left, const void *right) {
    const Use *one = left, *other = right;
    return one->node != other->node ? ORDER(one->node, other->node) : ORDER(one->element, other->element);
}

static int by_rank(const void *left, const void *right) { return ORDER(((const Use *)left)->rank, ((const Use *)right)->rank); }

static int rising(const void *left, const void *right) { return ORDER(*(const idx_t *)left, *(const idx_t *)right); }

static Uses no_uses(const Call *call) { return (Uses){.list = NEW(call, Use, 0)}; }

static void add(const Call *call, Uses *uses, idx_t node, idx_t element, int rank) {
    if (uses->count == uses->room) uses->list = resized(call, uses->list, uses->room = 2 * uses->room + 1, sizeof(Use));
    uses->list[uses->count++] = (Use){node, element, rank};
}

/* Collective. Sends each use to its rank, and leaves those that arrive, by node and then element. */
static int deliver(const Call *call, dlb_balancer *balancer, Uses *uses) {
    dlb_message *outgoing = NEW(call, dlb_message, call->ranks);
    const dlb_message *incoming;
    int64_t sent = 0, received = 0;
    qsort(uses->list, uses->count, sizeof(Use), by_rank);
    for (const Use *use = uses->list; use < uses->list + uses->count; use++) {
        if (sent == 0 || outgoing[sent - 1].rank != use->rank) outgoing[sent++] = (dlb_message){.data = use, .rank = use->rank};
        outgoing[sent - 1].bytes += sizeof *use;
    }
    const int status = dlb_exchange(balancer, sent, outgoing, &received, &incoming);
    free(outgoing);
    uses->count = 0;
    for (int64_t message = 0; status == DLB_OK && message < received; message++) {
        for (int64_t at = 0; at < incoming[message].bytes; at += sizeof(Use)) {
            Use use;
            memcpy(&use, (const char *)incoming[message].data + at, sizeof use);
            add(call, uses, use.node, use.element, incoming[message].rank);
        }
    }
    qsort(uses->list, uses->count, sizeof(Use), by_node);
    return status;
}

/* Whether the element that begins at `start` lists the node at `at` before, as a collapsed one does. */
static bool is_repeat(const idx_t *start, const idx_t *at) {
    while (*start != *at) start++;
    return start != at;
}

static const idx_t *nodes_of(const Rows *mesh, idx_t row) { return mesh->items + (mesh->starts[row] - mesh->base); }

static Uses own_uses(const Call *call, const Rows *mesh) {
    Uses uses = no_uses(call);
    for (idx_t row = 0; row < mesh->count; row++) {
        for (const idx_t *node = nodes_of(mesh, row); node < nodes_of(mesh, row + 1); node++) {
            if (!is_repeat(nodes_of(mesh, row), node)) add(call, &uses, *node, mesh->first + row, (int)(*node / NODES_A_RUN % call->ranks));
        }
    }
    return uses;
}

/* All uses of each node, for each rank that has one. Ranks rise with their elements. */
static Uses replies(const Call *call, const Uses *kept) {
    Uses told = no_uses(call);
    const Use *list = kept->list;
    for (size_t start = 0, end = 0; start < kept->count; start = end) {
        while (end < kept->count && list[end].node == list[start].node) end++;
        for (size_t user = start; user < end; user++) {
            if (user > start && list[user].rank == list[user - 1].rank) continue;
            for (size_t at = start; at < end; at++) add(call, &told, list[at].node, list[at].element, list[user].rank);
        }
    }
    return told;
}

/* The place of the first use that is not before that of `node` by `element`. */
static size_t place_of(const Uses *uses, idx_t node, int64_t element) {
    size_t low = 0, high = uses->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        const Use *use = &uses->list[middle];
        if (use->node < node || (use->node == node && use->element < element)) low = middle + 1;
        else high = middle;
    }
    return low;
}

static int by_count(const void *left, const void *right) { return ORDER(((const Uses *)left)->count, ((const Uses *)right)->count); }

/* Fills `lists` with the uses of each node of a `row`, the fewest first, and returns their number. */
static size_t uses_of_nodes(const Rows *mesh, idx_t row, const Uses *uses, Uses *lists) {
    size_t count = 0;
    for (const idx_t *node = nodes_of(mesh, row); node < nodes_of(mesh, row + 1); node++) {
        const size_t first = place_of(uses, *node, -1);
        if (!is_repeat(nodes_of(mesh, row), node)) lists[count++] = (Uses){.list = uses->list + first, .count = place_of(uses, *node, INT64_MAX) - first};
    }
    if (count > 1) qsort(lists, count, sizeof *lists, by_count);
    return count;
}

static bool has_element(const Uses *of_node, idx_t element) {
    const size_t place = place_of(of_node, of_node->list[0].node, element);
    return place < of_node->count && of_node->list[place].element == element;
}

/* Fills the rows of the dual graph, given all uses of this rank's nodes. An element that shares `common`
 * nodes shares one beyond the `common` - 1 with most uses, so those are only searched. */
static void join(Call *call, const Rows *mesh, const Uses *uses, size_t common, idx_t **xadj, idx_t **adjncy) {
    idx_t *starts = NEW(call, idx_t, (size_t)mesh->count + 1), *ends = NULL;
    size_t count = 0, room = 0, most_nodes = 0;
    for (idx_t row = 0; row < mesh->count; row++) {
        const size_t nodes = nodes_of(mesh, row + 1) - nodes_of(mesh, row);
        most_nodes = nodes > most_nodes ? nodes : most_nodes;
    }
    Uses *lists = NEW(call, Uses, most_nodes);
    starts[0] = mesh->base;
    for (idx_t row = 0; row < mesh->count; row++) {
        const size_t nodes = uses_of_nodes(mesh, row, uses, lists), scanned = nodes < common ? 0 : nodes - common + 1;
        /* An element is listed after the finished rows, once for each scanned node that it shares. */
        size_t listed = count;
        for (const Uses *of_node = lists; of_node < lists + scanned; of_node++) {
            if (listed + of_node->count > room) ends = resized(call, ends, room = 2 * (listed + of_node->count), sizeof *ends);
            for (const Use *use = of_node->list; use < of_node->list + of_node->count; use++) {
                if (use->element != mesh->first + row) ends[listed++] = use->element;
            }
        }
        if (listed > count) qsort(ends + count, listed - count, sizeof *ends, rising);
        for (size_t start = count, end = count; start < listed; start = end) {
            while (end < listed && ends[end] == ends[start]) end++;
            size_t shared = end - start;
            for (size_t node = scanned; node < nodes && shared < common; node++) shared += has_element(&lists[node], ends[start]);
            if (shared >= common) ends[count++] = ends[start];
        }
        starts[row + 1] = (idx_t)(count + mesh->base);
    }
    free(lists);
    require(call, IDXTYPEWIDTH == 64 || count < INT32_MAX, "the dual graph has too many edges for an idx_t of 32 bits");
    *xadj = starts;
    *adjncy = resized(call, ends, count, sizeof *ends);
}

/* Collective. On success the caller frees both arrays. `join` may have left a fault for the next `agree`. */
static bool make_dual(Call *call, const idx_t *elmdist, const idx_t *eptr, const idx_t *eind, const idx_t *numflag,
                      const idx_t *ncommonnodes, idx_t **xadj, idx_t **adjncy) {
    static const char *const names[] = {"elmdist", "eptr", "eind"};
    Rows mesh;
    if (read_rows(call, &mesh, names, elmdist, eptr, eind, numflag) && GIVEN(call, ncommonnodes)) {
        require(call, *ncommonnodes >= 1, "ncommonnodes is %lld; it must be at least 1", (long long)*ncommonnodes);
        must_match(call, "ncommonnodes", ncommonnodes, sizeof *ncommonnodes);
        for (idx_t at = 0; at < mesh.entries; at++) {
            if (eind[at] < mesh.base) require(call, false, "eind[%lld] is %lld, but nodes count from %d", (long long)at, (long long)eind[at], (int)mesh.base);
        }
    }
    dlb_balancer *balancer;
    if (!agree(call) || !succeeded(call, dlb_create(call->comm, &balancer))) return false;
    Uses uses = own_uses(call, &mesh);
    int status = deliver(call, balancer, &uses);
    Uses told = replies(call, &uses);
    free(uses.list);
    if (status == DLB_OK) status = deliver(call, balancer, &told);
    if (succeeded(call, status)) join(call, &mesh, &told, *ncommonnodes, xadj, adjncy);
    dlb_free(balancer);
    free(told.list);
    return status == DLB_OK;
}

int ParMETIS_V3_Mesh2Dual(idx_t *elmdist, idx_t *eptr, idx_t *eind, idx_t *numflag, idx_t *ncommonnodes, idx_t **xadj,
                          idx_t **adjncy, MPI_Comm *comm) {
    Call call;
    if (!begin(&call, __func__, comm)) return METIS_ERROR;
    if (GIVEN(&call, xadj) && GIVEN(&call, adjncy)) *xadj = *adjncy = NULL;
    if (!make_dual(&call, elmdist, eptr, eind, numflag, ncommonnodes, xadj, adjncy)) return METIS_ERROR;
    if (agree(&call)) return METIS_OK;
    free(*xadj), free(*adjncy);
    *xadj = *adjncy = NULL;
    return METIS_ERROR;
}

int ParMETIS_V3_PartMeshKway(idx_t *elmdist, idx_t *eptr, idx_t *eind, idx_t *elmwgt, idx_t *wgtflag, idx_t *numflag,
                             idx_t *ncon, idx_t *ncommonnodes, idx_t *nparts, real_t *tpwgts, real_t *ubvec,
                             idx_t *options, idx_t *edgecut, idx_t *part, MPI_Comm *comm) {
    Call call;
    idx_t *xadj, *adjncy;
    if (!begin(&call, __func__, comm) || !make_dual(&call, elmdist, eptr, eind, numflag, ncommonnodes, &xadj, &adjncy)) return METIS_ERROR;
    if (GIVEN(&call, wgtflag)) require(&call, *wgtflag == 0 || *wgtflag == 2, "wgtflag is %lld; for a mesh it must be 0 or 2", (long long)*wgtflag);
    const int status = partition(&call, &(Arguments){.goal = FRESH, .vtxdist = elmdist, .xadj = xadj, .adjncy = adjncy, .vwgt = elmwgt,
                                                     .wgtflag = wgtflag, .numflag = numflag, .ncon = ncon, .nparts = nparts, .tpwgts = tpwgts,
                                                     .ubvec = ubvec, .options = options, .edgecut = edgecut, .part = part});
    free(xadj), free(adjncy);
    return status;
}
