#include "engine/slices/groups.h"

#include <math.h>
#include <stdlib.h>

/* For slices.samples = auto. */
#define SLICES_A_SAMPLE 128
#define LEAST_SAMPLES 16
#define MOST_SAMPLES 64

#define SAMPLES_A_GROUP 3 /* on average; each has at least two, to show its spread */
#define MOST_ITERATIONS 32

/* For the guess of a slice's time, which only has to rise and fall with the true one. */
#define MISS_CYCLES 60

/* After the shares of its code, a slice has the logarithms of two times for each instruction. */
enum {
    FEATURE_SERIAL = SIGNATURE_PARTS,
    FEATURE_MISSES,
    FEATURES
};
#define LOGARITHM_WEIGHT 0.3

struct point {
    double at[FEATURES];
};

struct member {
    struct point point;
    struct slice_size size;
    double weight; /* half for its share of the time, and half for that of the instructions */
    double distance;
    uint32_t group;
    bool is_quick; /* to warm, since a checkpoint lies just before it */
};

uint32_t slice_groups_wanted_samples(const struct slice_layout *layout)
{
    uint64_t samples = layout->config->slices.samples;
    return (uint32_t)(samples > 0 ? samples
                                  : min_u64(max_u64(layout->count / SLICES_A_SAMPLE, LEAST_SAMPLES),
                                            MOST_SAMPLES));
}

static struct member describe(const struct slice_layout *layout, uint32_t slice)
{
    const struct cut *cuts = layout->index->cuts;
    const struct slice_task task = slice_layout_task(layout, slice, 0);
    const struct cut *first = &cuts[task.start];
    const struct cut *last = &cuts[task.end];
    double instructions = (double)max_u64(last->instructions - first->instructions, 1);
    double time = (double)max_u64(last->time - first->time, 1);
    double slowness = 1 + MISS_CYCLES * (double)(last->misses - first->misses) / instructions;
    double sleep = fmax(time - instructions, 0);
    struct member member = {.size = {1, instructions, (time - sleep) * slowness + sleep}};
    for (const struct cut *cut = first + 1; cut <= last; cut++) {
        double share = (double)(cut->instructions - cut[-1].instructions) / instructions;
        for (uint32_t i = 0; i < SIGNATURE_PARTS; i++) {
            member.point.at[i] += share * cut->signature[i] / UINT16_MAX;
        }
    }
    member.point.at[FEATURE_SERIAL] = LOGARITHM_WEIGHT * log(time / instructions);
    member.point.at[FEATURE_MISSES] = LOGARITHM_WEIGHT * log(slowness);
    const struct cut *checkpoint = &cuts[layout->index->checkpoints[task.checkpoint].cut];
    member.is_quick = first->warmth - checkpoint->warmth <= 3 * (uint64_t)instructions;
    return member;
}

static double distance_between(const struct point *a, const struct point *b)
{
    double sum = 0;
    for (uint32_t i = 0; i < FEATURES; i++) {
        sum += (a->at[i] - b->at[i]) * (a->at[i] - b->at[i]);
    }
    return sum;
}

/* A number from 0 up to 1. */
static double draw(uint64_t *state)
{
    uint64_t mixed = hash_u64(++*state);
    mixed = hash_u64(mixed ^ mixed >> 31);
    return ldexp((double)(hash_u64(mixed ^ mixed >> 29) >> 11), -53);
}

struct clustering {
    struct member *members;
    uint32_t member_count;
    struct point centres[MOST_GROUPS];
    double weights[MOST_GROUPS];
    uint32_t count;
};

/* True if any member has changed groups. */
static bool assign(struct clustering *clustering)
{
    bool has_changed = false;
    for (uint32_t i = 0; i < clustering->member_count; i++) {
        struct member *member = &clustering->members[i];
        uint32_t before = member->group;
        member->distance = INFINITY;
        for (uint32_t group = 0; group < clustering->count; group++) {
            double distance = distance_between(&member->point, &clustering->centres[group]);
            member->group = distance < member->distance ? group : member->group;
            member->distance = fmin(distance, member->distance);
        }
        has_changed |= member->group != before;
    }
    return has_changed;
}

static void move_centres(struct clustering *clustering)
{
    struct point sums[MOST_GROUPS] = {0};
    memset(clustering->weights, 0, sizeof clustering->weights);
    for (uint32_t i = 0; i < clustering->member_count; i++) {
        const struct member *member = &clustering->members[i];
        clustering->weights[member->group] += member->weight;
        for (uint32_t feature = 0; feature < FEATURES; feature++) {
            sums[member->group].at[feature] += member->weight * member->point.at[feature];
        }
    }
    for (uint32_t group = 0; group < clustering->count; group++) {
        for (uint32_t feature = 0; clustering->weights[group] > 0 && feature < FEATURES;
             feature++) {
            clustering->centres[group].at[feature] =
                sums[group].at[feature] / clustering->weights[group];
        }
    }
}

/* k-means. A new centre is a member, drawn by its weight and its distance from the others. */
static void cluster(struct clustering *clustering, uint32_t most_groups)
{
    const struct member *end = clustering->members + clustering->member_count;
    uint64_t random = 0;
    clustering->count = 1;
    move_centres(clustering);
    for (assign(clustering); clustering->count < most_groups; assign(clustering)) {
        double rest = 0;
        const struct member *member;
        for (member = clustering->members; member < end; member++) {
            rest += member->weight * member->distance;
        }
        rest *= draw(&random);
        for (member = clustering->members; member + 1 < end; member++) {
            if ((rest -= member->weight * member->distance) < 0) {
                break;
            }
        }
        clustering->centres[clustering->count++] = member->point;
    }
    for (uint32_t i = 0; i < MOST_ITERATIONS && (move_centres(clustering), assign(clustering));
         i++) {
    }
    move_centres(clustering);
}

/* Each further sample goes where it is likely to narrow the interval the most. */
static void share_samples(const struct clustering *clustering, const struct slice_size *sizes,
                          uint32_t total, uint32_t *shares)
{
    for (uint32_t group = 0; group < clustering->count; group++) {
        shares[group] = (uint32_t)fmin(sizes[group].count, 2);
        total -= shares[group];
    }
    for (; total > 0; total--) {
        uint32_t best = 0;
        double best_gain = -1;
        for (uint32_t group = 0; group < clustering->count; group++) {
            double gain = clustering->weights[group] / (shares[group] + 0.5);
            if (shares[group] < sizes[group].count && gain > best_gain) {
                best = group;
                best_gain = gain;
            }
        }
        shares[best]++;
    }
}

/* Evenly spread over the run, from a random start; and among the quick ones, if there are enough.
 */
static void draw_group(struct slice_groups *groups, const struct clustering *clustering,
                       uint32_t group, uint32_t share, double start)
{
    uint32_t counts[2] = {0};
    for (uint32_t i = 0; i < clustering->member_count; i++) {
        counts[clustering->members[i].is_quick] += clustering->members[i].group == group;
    }
    bool takes_any = counts[true] < 2 * share;
    uint32_t count = counts[true] + (takes_any ? counts[false] : 0);
    for (uint32_t i = 0, seen = 0, drawn = 0; i < clustering->member_count && drawn < share; i++) {
        const struct member *member = &clustering->members[i];
        if (member->group == group && (takes_any || member->is_quick) &&
            seen++ >= (uint32_t)((drawn + start) * count / share)) {
            groups->samples[groups->sample_count++] =
                (struct slice_sample){i, groups->count, member->size};
            drawn++;
        }
    }
}

static void draw_samples(struct slice_groups *groups, struct clustering *clustering, uint32_t total,
                         uint64_t seed)
{
    struct slice_size sizes[MOST_GROUPS] = {0};
    uint32_t shares[MOST_GROUPS] = {0};
    for (uint32_t i = 0; i < clustering->member_count; i++) {
        slice_size_add(&sizes[clustering->members[i].group], clustering->members[i].size);
    }
    share_samples(clustering, sizes, total, shares);
    uint64_t random = seed << 32;
    for (uint32_t round = 0; round < clustering->count; round++) {
        uint32_t largest = 0;
        for (uint32_t group = 1; group < clustering->count; group++) {
            largest = clustering->weights[group] > clustering->weights[largest] ? group : largest;
        }
        clustering->weights[largest] = -1;
        if (shares[largest] > 0) {
            draw_group(groups, clustering, largest, shares[largest], draw(&random));
            groups->sizes[groups->count++] = sizes[largest];
        }
    }
}

bool slice_groups_draw(struct slice_groups *groups, const struct slice_layout *layout)
{
    uint32_t samples = slice_groups_wanted_samples(layout);
    struct clustering clustering = {calloc(layout->count, sizeof *clustering.members),
                                    layout->count, .count = 0};
    *groups = (struct slice_groups){.samples = calloc(samples, sizeof *groups->samples)};
    if (clustering.members == NULL || groups->samples == NULL) {
        free(clustering.members);
        return false;
    }
    struct slice_size all = {0};
    for (uint32_t i = 0; i < layout->count; i++) {
        clustering.members[i] = describe(layout, i);
        slice_size_add(&all, clustering.members[i].size);
    }
    for (uint32_t i = 0; i < layout->count; i++) {
        struct member *member = &clustering.members[i];
        member->weight =
            member->size.cycles / all.cycles + member->size.instructions / all.instructions;
    }
    cluster(&clustering, (uint32_t)min_u64(samples / SAMPLES_A_GROUP, MOST_GROUPS));
    draw_samples(groups, &clustering, samples, layout->config->sample.seed);
    free(clustering.members);
    return true;
}
