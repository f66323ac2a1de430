#include "mem/protocol.h"

const struct protocol protocol_moesi = {
    .states =
        {
            /*                  after remote read, writable, owner, dirty */
            [STATE_INVALID] = {STATE_INVALID, false, false, false},
            [STATE_SHARED] = {STATE_SHARED, false, false, false},
            [STATE_EXCLUSIVE] = {STATE_SHARED, true, true, false},
            [STATE_OWNED] = {STATE_OWNED, false, true, true},
            [STATE_MODIFIED] = {STATE_OWNED, true, true, true},
        },
    .sole_reader = STATE_EXCLUSIVE,
};
