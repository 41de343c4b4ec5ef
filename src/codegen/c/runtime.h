/* What every header from diskschema shares. Names that start with ds_ are its own. */
#ifndef DISKSCHEMA_RUNTIME_2
#define DISKSCHEMA_RUNTIME_2

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A GUID, as the two halves of its text, whatever its order on the disk. */
typedef struct {
    uint64_t high, low;
} diskschema_guid;

/* Where a record lies. All offsets count from the start of its area: the disk, or a partition. */
typedef struct {
    uint64_t here;
    uint64_t head; /* The first record of its chain, or else `here`. */
    uint64_t end;  /* The area's size. */
    uint64_t sector_size;
    /* Reads any bytes of the area. It may be NULL where no link has to be followed. */
    bool (*read)(void *context, uint64_t offset, void *buffer, size_t length);
    void *context;
} diskschema_site;

/* What a link leads to: `count` elements, one every `stride` bytes. */
typedef struct {
    uint64_t offset, count, stride;
} diskschema_span;

/* A site, with what `origin`, `index` and `given` need. */
typedef struct {
    diskschema_site site;
    uint64_t origin;   /* The area's offset on the disk. */
    uint64_t index;    /* The record's place in its array or its chain. */
    uint64_t given[8]; /* In the order of its `given` lines. */
    unsigned known;    /* A bit for each of those that is not nothing. */
} diskschema_place;

/* Of a record that no link led to. */
static inline diskschema_place diskschema_place_of(diskschema_site site, uint64_t origin) {
    diskschema_place place = {site, origin, 0, {0}, 0};
    return place;
}

/* Of an element of a linked array, from that of the first. */
static inline diskschema_place diskschema_element(diskschema_place first, diskschema_span array, uint64_t index) {
    first.site.here = first.site.head = array.offset + index * array.stride;
    first.index = index;
    return first;
}

static inline diskschema_guid diskschema_guid_of(uint64_t high, uint64_t low) {
    diskschema_guid guid = {high, low};
    return guid;
}

static inline bool diskschema_guid_equal(diskschema_guid a, diskschema_guid b) {
    return a.high == b.high && a.low == b.low;
}

/* Bytes. */

/* Only a `ds_ref` can say what DS_CHOSEN is. */
enum { DS_LITTLE, DS_BIG, DS_CHOSEN };

static inline const uint8_t *ds_at(const void *bytes, size_t offset) {
    return (const uint8_t *)bytes + offset;
}

static inline uint8_t *ds_into(void *bytes, size_t offset) {
    return (uint8_t *)bytes + offset;
}

static inline void ds_copy(void *to, const void *from, size_t size) {
    for (size_t at = 0; at < size; at++) *ds_into(to, at) = *ds_at(from, at);
}

static inline uint64_t ds_mask(unsigned width) {
    return UINT64_MAX >> (64 - width);
}

static inline uint64_t ds_get(const uint8_t *bytes, size_t size, int order) {
    uint64_t value = 0;
    for (size_t at = 0; at < size; at++) value = value << 8 | bytes[order ? at : size - 1 - at];
    return value;
}

static inline void ds_put(uint8_t *bytes, size_t size, int order, uint64_t value) {
    for (size_t at = 0; at < size; at++) bytes[order ? size - 1 - at : at] = (uint8_t)(value >> 8 * at);
}

static inline int64_t ds_signed(uint64_t value, unsigned width) {
    return value >> (width - 1) ? -(int64_t)(~value & ds_mask(width)) - 1 : (int64_t)value;
}

static inline uint64_t ds_get_bits(const uint8_t *bytes, size_t size, int order, unsigned first, unsigned width) {
    uint64_t value = 0;
    for (unsigned at = first / 8; 8 * at < first + width; at++) {
        uint64_t byte = bytes[order ? size - 1 - at : at];
        value |= 8 * at < first ? byte >> (first - 8 * at) : byte << (8 * at - first);
    }
    return value & ds_mask(width);
}

static inline bool ds_put_bits(uint8_t *bytes, size_t size, int order, unsigned first, unsigned width, uint64_t value) {
    if (value > ds_mask(width)) return false;
    for (unsigned bit = first; bit < first + width; bit++, value >>= 1) {
        uint8_t *byte = &bytes[order ? size - 1 - bit / 8 : bit / 8];
        *byte = (uint8_t)((*byte & ~(1u << bit % 8)) | (value & 1) << bit % 8);
    }
    return true;
}

static inline diskschema_guid ds_get_guid(const uint8_t *bytes, int order) {
    uint64_t high = ds_get(bytes, 4, order) << 32 | ds_get(bytes + 4, 2, order) << 16 | ds_get(bytes + 6, 2, order);
    return diskschema_guid_of(high, ds_get(bytes + 8, 8, DS_BIG));
}

static inline void ds_put_guid(uint8_t *bytes, int order, diskschema_guid guid) {
    ds_put(bytes, 4, order, guid.high >> 32);
    ds_put(bytes + 4, 2, order, guid.high >> 16);
    ds_put(bytes + 6, 2, order, guid.high);
    ds_put(bytes + 8, 8, DS_BIG, guid.low);
}

/* Expressions. A step that gives nothing says so in the run, and gives a harmless value. */

#define DS_MAX_CHAIN 65536

typedef struct {
    const diskschema_site *site;
    uint64_t origin;
    bool nothing;
    bool failed; /* A read did. */
} ds_run;

/* Some bytes, or an array: in memory if `own` is set, and otherwise in the area. */
typedef struct {
    const uint8_t *own;
    uint64_t at, head, count, stride, index, given[8];
    uint32_t limit; /* Of a chain that starts here: the most records that it has. */
    uint8_t known;
    bool is_linked;
    bool is_big; /* Where the byte order is chosen. */
} ds_ref;

static inline ds_run ds_start(const diskschema_site *site) {
    ds_run run = {site, 0, false, false};
    return run;
}

static inline ds_run ds_start_placed(const diskschema_place *place) {
    ds_run run = {&place->site, place->origin, false, false};
    return run;
}

static inline ds_ref ds_span(uint64_t at, uint64_t count, uint64_t stride) {
    ds_ref ref = {NULL, at, at, count, stride, 0, {0}, UINT32_MAX, 0, true, false};
    return ref;
}

static inline ds_ref ds_record(const void *bytes, const diskschema_site *site) {
    ds_ref ref = ds_span(site ? site->here : 0, 0, 0);
    ref.own = (const uint8_t *)bytes;
    ref.head = site ? site->head : 0;
    ref.is_linked = false;
    return ref;
}

static inline ds_ref ds_record_placed(const void *bytes, const diskschema_place *place) {
    ds_ref ref = ds_record(bytes, &place->site);
    ref.index = place->index;
    ref.known = (uint8_t)place->known;
    ds_copy(ref.given, place->given, sizeof ref.given);
    return ref;
}

static inline diskschema_place ds_place(const ds_run *run, ds_ref ref) {
    diskschema_place place = diskschema_place_of(*run->site, run->origin);
    place.site.here = ref.at;
    place.site.head = ref.head;
    place.index = ref.index;
    place.known = ref.known;
    ds_copy(place.given, ref.given, sizeof ref.given);
    return place;
}

static inline uint64_t ds_none(ds_run *run) {
    run->nothing = true;
    return 0;
}

/* Whether all went well since it was last asked. */
static inline bool ds_settle(ds_run *run) {
    bool is_something = !run->nothing;
    run->nothing = false;
    return is_something && !run->failed;
}

static inline bool ds_holds(ds_run *run, bool test) {
    return ds_settle(run) && test;
}

static inline ds_ref ds_part(ds_ref ref, uint64_t offset) {
    if (ref.own) ref.own += offset;
    ref.at += offset;
    ref.is_linked = false;
    return ref;
}

static inline ds_ref ds_only_if(ds_run *run, bool test, ds_ref ref) {
    if (!test) ds_none(run);
    return ref;
}

static inline ds_ref ds_array(ds_ref ref, uint64_t count, uint64_t stride) {
    ref.count = count;
    ref.stride = stride;
    return ref;
}

static inline ds_ref ds_ordered(ds_ref ref, bool is_big) {
    ref.is_big = is_big;
    return ref;
}

static inline ds_ref ds_indexed(ds_ref ref, uint64_t index) {
    ref.index = index;
    return ref;
}

static inline ds_ref ds_chained(ds_ref ref, ds_ref holder) {
    ref.head = holder.head;
    ref.index = holder.index + (holder.index < UINT64_MAX);
    ref.known = holder.known;
    ds_copy(ref.given, holder.given, sizeof ref.given);
    return ref;
}

static inline ds_ref ds_started(ds_run *run, ds_ref chain) {
    return ds_only_if(run, chain.limit > 0, chain);
}

/* A value that is nothing leaves the link as it is. */
static inline void ds_give(ds_run *run, ds_ref *target, unsigned slot, uint64_t value) {
    target->given[slot] = value;
    target->known = (uint8_t)((target->known & ~(1u << slot)) | (unsigned)ds_settle(run) << slot);
}

static inline uint64_t ds_given(ds_run *run, ds_ref ref, unsigned slot) {
    return ref.known >> slot & 1 ? ref.given[slot] : ds_none(run);
}

static inline ds_ref ds_element(ds_run *run, ds_ref array, uint64_t index) {
    ds_ref element = ds_part(array, (index < array.count ? index : ds_none(run)) * array.stride);
    if (array.is_linked) element.head = element.at;
    return ds_indexed(element, index);
}

/* How many of its elements the area has room for. */
static inline uint64_t ds_room(const ds_run *run, ds_ref ref) {
    return ref.at > run->site->end ? 0 : ref.stride ? (run->site->end - ref.at) / ref.stride : 1;
}

static inline ds_ref ds_fitted(const ds_run *run, ds_ref ref) {
    if (ref.stride && ref.count > ds_room(run, ref)) ref.count = ds_room(run, ref);
    return ref;
}

/* Nothing, unless it is in the area and has room for elements of `size` bytes. */
static inline ds_ref ds_inside(ds_run *run, ds_ref ref, uint64_t size) {
    return ds_only_if(run, ref.stride >= size && ref.at <= run->site->end && ref.count <= ds_room(run, ref), ref);
}

/* A search of an array, or with `next`, of a chain. Its caller sets `is_found`. */
typedef struct {
    ds_ref list, each;
    ds_ref (*next)(ds_run *run, ds_ref self);
    uint64_t seen, marker;
    bool is_found;
    bool is_lost; /* The list loops, or is too long. */
} ds_walk;

static inline ds_walk ds_walk_along(ds_ref list, ds_ref (*next)(ds_run *run, ds_ref self)) {
    ds_walk walk = {list, list, next, 0, 0, false, false};
    return walk;
}

static inline bool ds_advance(ds_run *run, ds_walk *walk) {
    uint64_t seen = walk->seen;
    if (run->nothing || run->failed || walk->is_found) return false;
    if (seen == (walk->next ? walk->list.limit : walk->list.count)) return false;
    if (!walk->next) {
        walk->each = ds_element(run, walk->list, seen);
    } else if (seen > 0) {
        ds_ref later = walk->next(run, walk->each);
        if (!ds_settle(run)) return false;
        /* A loop comes back to a marker that moves less and less often. */
        if ((seen & (seen - 1)) == 0) walk->marker = walk->each.at;
        walk->is_lost = later.at == walk->marker;
        walk->each = later;
    }
    if (seen == DS_MAX_CHAIN && (walk->next || walk->list.is_linked)) walk->is_lost = true;
    walk->seen++;
    return !walk->is_lost;
}

/* Whether it came to its stop by no loop. It may have stopped before the marker showed one. */
static inline bool ds_arrived(ds_run *run, const ds_walk *walk) {
    ds_ref earlier = walk->list;
    if (walk->is_lost || run->failed) return false;
    for (uint64_t count = 1; walk->next && count < walk->seen; count++) {
        if (count > 1) earlier = walk->next(run, earlier);
        if (earlier.at == walk->each.at) return false;
    }
    return true;
}

static inline ds_ref ds_found(ds_run *run, const ds_walk *walk) {
    return ds_only_if(run, walk->is_found && ds_arrived(run, walk), walk->each);
}

/* The list, up to what was found. A chain that has no end still has its first records. */
static inline ds_ref ds_before(ds_run *run, const ds_walk *walk) {
    ds_ref list = walk->list;
    uint64_t count = walk->seen - walk->is_found;
    if (!walk->next) return ds_only_if(run, ds_arrived(run, walk), ds_array(list, count, list.stride));
    if (ds_arrived(run, walk)) list.limit = (uint32_t)count;
    return list;
}

static inline uint64_t ds_chain_length(ds_run *run, ds_ref chain, ds_ref (*next)(ds_run *run, ds_ref self)) {
    ds_walk walk = ds_walk_along(chain, next);
    while (ds_advance(run, &walk)) continue;
    return ds_arrived(run, &walk) ? walk.seen : ds_none(run);
}

/* The `size` bytes from `offset` on, in `buffer` unless they are in memory. */
static inline const uint8_t *ds_read(ds_run *run, ds_ref ref, uint64_t offset, uint8_t *buffer, size_t size) {
    const diskschema_site *site = run->site;
    if (!run->nothing) {
        if (ref.own) return ref.own + offset;
        if (site && site->read && site->read(site->context, ref.at + offset, buffer, size)) return buffer;
        run->nothing = run->failed = true;
    }
    for (size_t at = 0; at < size; at++) buffer[at] = 0;
    return buffer;
}

static inline int ds_resolved(ds_ref ref, int order) {
    return order == DS_CHOSEN ? ref.is_big : order;
}

static inline uint64_t ds_load(ds_run *run, ds_ref ref, size_t size, int order) {
    uint8_t buffer[8];
    return ds_get(ds_read(run, ref, 0, buffer, size), size, ds_resolved(ref, order));
}

static inline uint64_t ds_load_bits(ds_run *run, ds_ref ref, size_t size, int order, unsigned first, unsigned width) {
    uint8_t buffer[16];
    return ds_get_bits(ds_read(run, ref, 0, buffer, size), size, ds_resolved(ref, order), first, width);
}

static inline diskschema_guid ds_load_guid(ds_run *run, ds_ref ref, int order) {
    uint8_t buffer[16];
    return ds_get_guid(ds_read(run, ref, 0, buffer, 16), ds_resolved(ref, order));
}

/* Whether its `size` bytes are the `length` of `start`, and then all `fill`. */
static inline bool ds_matches(ds_run *run, ds_ref ref, uint64_t size, const char *start, size_t length, uint8_t fill) {
    bool is_same = length <= size && (ref.own || size <= DS_MAX_CHAIN);
    for (size_t at = 0; is_same && at < size; at++)
        is_same = ds_load(run, ds_part(ref, at), 1, DS_BIG) == (at < length ? (uint8_t)start[at] : fill);
    return is_same;
}

static inline bool ds_same(ds_run *run, ds_ref a, ds_ref b, size_t size) {
    bool is_same = true;
    for (size_t at = 0; is_same && at < size; at++)
        is_same = ds_load(run, ds_part(a, at), 1, DS_BIG) == ds_load(run, ds_part(b, at), 1, DS_BIG);
    return is_same;
}

static inline bool ds_within(uint64_t value, uint64_t first, uint64_t last) {
    return first <= value && value <= last;
}

static inline bool ds_within_signed(int64_t value, int64_t first, int64_t last) {
    return first <= value && value <= last;
}

static inline int ds_compare(uint64_t a, uint64_t b) {
    return (a > b) - (a < b);
}

static inline int ds_compare_signed(int64_t a, int64_t b) {
    return (a > b) - (a < b);
}

static inline int ds_compare_mixed(int64_t a, uint64_t b) {
    return a < 0 ? -1 : ds_compare((uint64_t)a, b);
}

static inline uint64_t ds_add(ds_run *run, uint64_t a, uint64_t b) {
    return a <= UINT64_MAX - b ? a + b : ds_none(run);
}

static inline uint64_t ds_sub(ds_run *run, uint64_t a, uint64_t b) {
    return a >= b ? a - b : ds_none(run);
}

static inline uint64_t ds_mul(ds_run *run, uint64_t a, uint64_t b) {
    return b == 0 || a <= UINT64_MAX / b ? a * b : ds_none(run);
}

static inline uint64_t ds_div(ds_run *run, uint64_t a, uint64_t b) {
    return b != 0 ? a / b : ds_none(run);
}

static inline uint64_t ds_rem(ds_run *run, uint64_t a, uint64_t b) {
    return b != 0 ? a % b : ds_none(run);
}

static inline uint64_t ds_shl(ds_run *run, uint64_t a, uint64_t b) {
    return b < 64 && a <= UINT64_MAX >> b ? a << b : ds_none(run);
}

static inline uint64_t ds_shr(ds_run *run, uint64_t a, uint64_t b) {
    return b < 64 ? a >> b : ds_none(run);
}

static inline uint64_t ds_magnitude(int64_t a) {
    return a < 0 ? 0 - (uint64_t)a : (uint64_t)a;
}

static inline int64_t ds_with_sign(ds_run *run, bool is_negative, uint64_t magnitude) {
    if (magnitude > (uint64_t)INT64_MAX + is_negative) return (int64_t)ds_none(run);
    return ds_signed(is_negative ? 0 - magnitude : magnitude, 64);
}

static inline uint64_t ds_unsigned(ds_run *run, int64_t a) {
    return a >= 0 ? (uint64_t)a : ds_none(run);
}

static inline int64_t ds_add_signed(ds_run *run, int64_t a, int64_t b) {
    return (b < 0 ? a >= INT64_MIN - b : a <= INT64_MAX - b) ? a + b : (int64_t)ds_none(run);
}

static inline int64_t ds_sub_signed(ds_run *run, int64_t a, int64_t b) {
    return (b < 0 ? a <= INT64_MAX + b : a >= INT64_MIN + b) ? a - b : (int64_t)ds_none(run);
}

static inline int64_t ds_mul_signed(ds_run *run, int64_t a, int64_t b) {
    return ds_with_sign(run, (a < 0) != (b < 0), ds_mul(run, ds_magnitude(a), ds_magnitude(b)));
}

static inline int64_t ds_div_signed(ds_run *run, int64_t a, int64_t b) {
    return b != 0 && (a != INT64_MIN || b != -1) ? a / b : (int64_t)ds_none(run);
}

static inline int64_t ds_rem_signed(ds_run *run, int64_t a, int64_t b) {
    return b != 0 && (a != INT64_MIN || b != -1) ? a % b : (int64_t)ds_none(run);
}

static inline int64_t ds_shl_signed(ds_run *run, int64_t a, uint64_t b) {
    return ds_with_sign(run, a < 0, ds_shl(run, ds_magnitude(a), b));
}

static inline int64_t ds_shr_signed(ds_run *run, int64_t a, uint64_t b) {
    return a < 0 ? ~(int64_t)ds_shr(run, (uint64_t)~a, b) : (int64_t)ds_shr(run, (uint64_t)a, b);
}

/* Checksums. A CRC goes a bit at a time, and so needs no table. */

enum { DS_CRC, DS_SUM, DS_XOR, DS_ROTATE_SUM };

typedef struct {
    /* The record's size, and the field's place in it. */
    size_t record, offset, size;
    int order, method;
    /* The result's bits, and the bytes in a word of a sum. */
    unsigned width, word;
    uint64_t init, polynomial, final_xor;
    bool reflects_in, reflects_out, inverted, negated;
} ds_checksum;

/* A checksum that has had some of its bytes. */
typedef struct {
    const ds_checksum *rule;
    ds_ref self;
    uint64_t sum, word;
    unsigned filled;
} ds_digest;

static inline uint64_t ds_reflect(uint64_t value, unsigned width) {
    uint64_t reflected = 0;
    for (; width > 0; width--, value >>= 1) reflected = reflected << 1 | (value & 1);
    return reflected;
}

static inline uint64_t ds_step(const ds_checksum *rule, uint64_t sum, uint64_t word) {
    unsigned top = rule->width - 1;
    if (rule->method == DS_XOR) return sum ^ word;
    if (rule->method == DS_SUM) return sum + word;
    if (rule->method == DS_ROTATE_SUM) return (sum >> 1 | sum << top) + word;
    for (unsigned bit = 0; bit < 8; bit++) {
        uint64_t carry = (sum >> top ^ word >> (rule->reflects_in ? bit : 7 - bit)) & 1;
        sum = sum << 1 ^ (carry ? rule->polynomial : 0);
    }
    return sum;
}

static inline ds_digest ds_begin(const ds_checksum *rule, ds_ref self) {
    ds_digest digest = {rule, self, rule->init, 0, 0};
    return digest;
}

/* A schema states the register's first value, and a rule has it before reflection. */
static inline void ds_init(ds_digest *digest, uint64_t init) {
    unsigned width = digest->rule->width;
    digest->sum = digest->rule->reflects_in ? ds_reflect(init, width) : init & ds_mask(width);
}

static inline void ds_feed_byte(ds_digest *digest, uint64_t byte) {
    const ds_checksum *rule = digest->rule;
    digest->word |= byte << 8 * (ds_resolved(digest->self, rule->order) ? rule->word - 1 - digest->filled : digest->filled);
    if (++digest->filled < rule->word) return;
    digest->sum = ds_step(rule, digest->sum, digest->word) & ds_mask(rule->width);
    digest->word = digest->filled = 0;
}

static inline void ds_feed_number(ds_digest *digest, uint64_t number, size_t size) {
    uint8_t bytes[8];
    ds_put(bytes, size, ds_resolved(digest->self, digest->rule->order), number);
    for (size_t at = 0; at < size; at++) ds_feed_byte(digest, bytes[at]);
}

/* The bytes of `covered` from `first` up to `end`. Where they are the record's, that counts.
 * `except` is NULL, or pairs of offsets, up to one that ends at 0. */
static inline void ds_feed(ds_run *run, ds_digest *digest, ds_ref covered, uint64_t first, uint64_t end, const uint64_t *except) {
    const ds_checksum *rule = digest->rule;
    uint8_t buffer[64];
    const uint8_t *piece = buffer;
    for (uint64_t at = first; at < end && !run->nothing; at++) {
        size_t index = (size_t)((at - first) % sizeof buffer);
        uint64_t own = covered.at + at - digest->self.at;
        if (index == 0) piece = ds_read(run, covered, at, buffer, (size_t)(end - at < sizeof buffer ? end - at : sizeof buffer));
        while (except && except[1] != 0 && except[1] <= at) except += 2;
        if (except && except[1] != 0 && except[0] <= at) continue;
        ds_feed_byte(digest, own - rule->offset < rule->size ? 0 : own < rule->record ? digest->self.own[own] : piece[index]);
    }
}

/* `count` bytes from the record's start: `length` are in memory, or with 0, the area has them. */
static inline void ds_feed_counted(ds_run *run, ds_digest *digest, size_t length, uint64_t count, const uint64_t *except) {
    ds_ref self = digest->self;
    ds_feed(run, digest, length ? ds_only_if(run, count <= length, self) : ds_inside(run, ds_span(self.at, count, 1), 1), 0, count, except);
}

/* Here `except` speaks only of the record's own bytes. */
static inline void ds_feed_path(ds_run *run, ds_digest *digest, ds_ref path, uint64_t size, const uint64_t *except) {
    uint64_t first = path.at - digest->self.at;
    if (path.own) ds_feed(run, digest, digest->self, first, first + size, except);
    else ds_feed(run, digest, path, 0, size, NULL);
}

/* As many of its low bits as the field has. */
static inline uint64_t ds_finish(ds_digest *digest) {
    const ds_checksum *rule = digest->rule;
    uint64_t sum;
    while (digest->filled != 0) ds_feed_byte(digest, 0);
    sum = (rule->reflects_out ? ds_reflect(digest->sum, rule->width) : digest->sum) ^ rule->final_xor;
    sum = rule->inverted ? ~sum : sum;
    return (rule->negated ? 0 - sum : sum) & ds_mask(rule->width) & ds_mask(8 * (unsigned)rule->size);
}

#endif
