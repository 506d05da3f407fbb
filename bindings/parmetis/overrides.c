#include "overrides.h"

#include <stdlib.h>
#include <string.h>

#define VARIABLE "DLB_PARMETIS_OPTIONS"

static const char *const NAMES[SETTINGS] = {"effort", "tolerance", "horizon", "connected", "seed", "verbose"};

/* `item` is a name, with a value after "=" unless it is a switch. */
static void read_item(Call *call, Overrides *overrides, const char *item, int length) {
    const char *equals = memchr(item, '=', length);
    const int name = equals ? (int)(equals - item) : length, size = equals ? length - name - 1 : 0;
    for (int setting = 0; setting < SETTINGS; setting++) {
        if (strncmp(NAMES[setting], item, name) != 0 || NAMES[setting][name]) continue;
        char *value = overrides->values[setting];
        const bool is_switch = !equals && (setting == SET_CONNECTED || setting == SET_VERBOSE);
        memset(value, 0, sizeof overrides->values[setting]);
        if (is_switch)
            value[0] = '1';
        else if (require(call, 0 < size && size < (int)sizeof overrides->values[setting], VARIABLE ": %s needs a value of 1 to 63 characters", NAMES[setting]))
            memcpy(value, equals + 1, size);
        if (setting == SET_VERBOSE) require(call, !strcmp(value, "0") || !strcmp(value, "1"), VARIABLE ": verbose is %s; it must be 0 or 1", value);
        return;
    }
    require(call, false, VARIABLE " has \"%.*s\"; its names are effort, tolerance, horizon, connected, seed and verbose", name, item);
}

void read_overrides(Call *call, Overrides *overrides) {
    static const char separators[] = ", \t\n";
    *overrides = (Overrides){0};
    for (const char *rest = getenv(VARIABLE); rest && *(rest += strspn(rest, separators));) {
        const int length = (int)strcspn(rest, separators);
        read_item(call, overrides, rest, length);
        rest += length;
    }
    /* Only rank 0 prints, so `verbose` need not reach the others. */
    must_match(call, VARIABLE, overrides->values, SET_VERBOSE * sizeof overrides->values[0]);
}

int apply_overrides(const Overrides *overrides, dlb_balancer *balancer) {
    int status = DLB_OK;
    for (int setting = 0; setting < SET_VERBOSE && status == DLB_OK; setting++) {
        if (overrides->values[setting][0]) status = dlb_set_option(balancer, NAMES[setting], overrides->values[setting]);
    }
    return status;
}

bool is_verbose(const Overrides *overrides) { return overrides->values[SET_VERBOSE][0] == '1'; }
