/* What every header from diskschema shares. Names that start with ds_ are its own. */
#ifndef DISKSCHEMA_RUNTIME_1
#define DISKSCHEMA_RUNTIME_1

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

static inline diskschema_guid diskschema_guid_of(uint64_t high, uint64_t low) {
    diskschema_guid guid = {high, low};
    return guid;
}

static inline bool diskschema_guid_equal(diskschema_guid a, diskschema_guid b) {
    return a.high == b.high && a.low == b.low;
}

/* Bytes. */

enum { DS_LITTLE, DS_BIG };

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
    bool nothing;
    bool failed; /* A read did. */
} ds_run;

/* Some bytes, or an array: in memory if `own` is set, and otherwise in the area. */
typedef struct {
    const uint8_t *own;
    uint64_t at, head, count, stride;
    bool is_linked;
} ds_ref;

static inline ds_run ds_start(const diskschema_site *site) {
    ds_run run = {site, false, false};
    return run;
}

static inline ds_ref ds_span(uint64_t at, uint64_t count, uint64_t stride) {
    ds_ref ref = {NULL, at, at, count, stride, true};
    return ref;
}

static inline ds_ref ds_record(const void *bytes, const diskschema_site *site) {
    ds_ref ref = {ds_at(bytes, 0), site ? site->here : 0, site ? site->head : 0, 0, 0, false};
    return ref;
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

static inline ds_ref ds_chained(ds_ref ref, ds_ref holder) {
    ref.head = holder.head;
    return ref;
}

static inline ds_ref ds_element(ds_run *run, ds_ref array, uint64_t index) {
    ds_ref element = ds_part(array, (index < array.count ? index : ds_none(run)) * array.stride);
    if (array.is_linked) element.head = element.at;
    return element;
}

/* Nothing, unless it is in the area and has room for elements of `size` bytes. */
static inline ds_ref ds_inside(ds_run *run, ds_ref ref, uint64_t size) {
    uint64_t end = run->site->end;
    return ds_only_if(run, ref.stride >= size && ref.at <= end && ref.count <= (end - ref.at) / ref.stride, ref);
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

static inline uint64_t ds_load(ds_run *run, ds_ref ref, size_t size, int order) {
    uint8_t buffer[8];
    return ds_get(ds_read(run, ref, 0, buffer, size), size, order);
}

static inline uint64_t ds_load_bits(ds_run *run, ds_ref ref, size_t size, int order, unsigned first, unsigned width) {
    uint8_t buffer[16];
    return ds_get_bits(ds_read(run, ref, 0, buffer, size), size, order, first, width);
}

static inline diskschema_guid ds_load_guid(ds_run *run, ds_ref ref, int order) {
    uint8_t buffer[16];
    return ds_get_guid(ds_read(run, ref, 0, buffer, 16), order);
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
    /* Pairs of offsets, up to one that ends at 0. */
    const uint64_t *except;
} ds_checksum;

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

/* Of the bytes of `covered` from `first` up to `end`. Where they are those of `self`, that counts. */
static inline uint64_t ds_sum(ds_run *run, const ds_checksum *rule, ds_ref self, ds_ref covered, uint64_t first, uint64_t end) {
    uint8_t buffer[64];
    const uint8_t *piece = buffer;
    const uint64_t *except = rule->except;
    uint64_t mask = ds_mask(rule->width), sum = rule->init & mask, word = 0;
    unsigned filled = 0;
    for (uint64_t at = first; at < end && !run->nothing; at++) {
        size_t index = (size_t)((at - first) % sizeof buffer);
        uint64_t own = covered.at + at - self.at, byte;
        if (index == 0) piece = ds_read(run, covered, at, buffer, (size_t)(end - at < sizeof buffer ? end - at : sizeof buffer));
        while (except[1] != 0 && except[1] <= at) except += 2;
        if (except[1] != 0 && except[0] <= at) continue;
        byte = own - rule->offset < rule->size ? 0 : own < rule->record ? self.own[own] : piece[index];
        word |= byte << 8 * (rule->order ? rule->word - 1 - filled : filled);
        if (++filled == rule->word) {
            sum = ds_step(rule, sum, word) & mask;
            word = filled = 0;
        }
    }
    if (filled != 0) sum = ds_step(rule, sum, word) & mask;
    sum = (rule->reflects_out ? ds_reflect(sum, rule->width) : sum) ^ rule->final_xor;
    sum = rule->inverted ? ~sum : sum;
    return (rule->negated ? 0 - sum : sum) & mask;
}

/* Of `count` bytes from the record's start: `length` are in memory, or with 0, the area has them. */
static inline uint64_t ds_sum_counted(ds_run *run, const ds_checksum *rule, ds_ref self, size_t length, uint64_t count) {
    ds_ref covered = length ? ds_only_if(run, count <= length, self) : ds_inside(run, ds_span(self.at, count, 1), 1);
    return ds_sum(run, rule, self, covered, 0, count);
}

static inline uint64_t ds_sum_linked(ds_run *run, const ds_checksum *rule, ds_ref self, ds_ref target, uint64_t size) {
    return ds_sum(run, rule, self, ds_inside(run, target, size), 0, target.count * target.stride);
}

#endif
