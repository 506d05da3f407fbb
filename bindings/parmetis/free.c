/* It is alone in its file, so that a static link can take METIS's own instead. */
#include <stdlib.h>

int METIS_Free(void *memory) {
    free(memory);
    return 1;
}
