/* The part of the recorder that knows no library: it counts calls, drops repeats, and hands the rest to the audit.
 *
 * Each process keeps three kinds of file in the folder $GOLEM_MP_AUDIT, which spool.py reads:
 *   NAME.state   a `struct state`, mapped into memory, so that it outlives any crash; locked while the process lives
 *   NAME.sites   a line for each `struct site`, in the order of their numbers
 *   NAME.N.part  the N-th buffer that became full
 * A call is one word with its site and its length, then its arguments and its results, as doubles. The settings come in
 * the same form, with the site NEW_SETTINGS, at the start of a buffer and whenever they have changed.
 * Nothing here computes with those doubles, so the floating-point flags stay as the library left them.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <pthread.h>
#include <sched.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#define HIDDEN __attribute__((visibility("hidden")))
#define INLINE static inline __attribute__((always_inline))

enum { FORMAT = 1, SITES = 1 << 16, NEW_SETTINGS = SITES, BUFFER = 1 << 17, WAITING_PARTS = 256 };
enum { BUCKETS = 1 << 13, WAYS = 4, FACTORS = 64 };

typedef double _Complex number;

/* One kind of call at one place. Its results are the entries `first` ... of the library's table, or none if unjudged. */
struct site {
  const void *address;
  const char *function;
  int legs, first, count, is_partial;
};

struct state {
  uint64_t format, failure, used, calls[SITES], buffer[BUFFER];
};

static struct state *state;
static const char *folder;
static char stem[PATH_MAX], lock;
static unsigned parts, site_count;
static struct site sites[SITES];
static unsigned site_numbers[2 * SITES]; /* a hash table of them, counted from 1 */
static uint64_t factors[FACTORS], seen[BUCKETS][WAYS];
static double settings_written[SETTINGS];
static __thread int depth; /* linked statically, a library's calls of itself come here too */

INLINE uint64_t mixed(uint64_t x) {
  x = (x ^ x >> 32) * 0x9e3779b97f4a7c15u;
  return x ^ x >> 29;
}

INLINE uint64_t hashed(const void *words, int count, int first_factor) {
  uint64_t sum = 0, word;
#pragma GCC unroll 32
  for (int n = 0; n < count; n++) {
    memcpy(&word, (const char *)words + 8 * n, 8);
    sum += (word ^ word >> 32) * factors[first_factor + n];
  }
  return sum;
}

/* The program goes on, and the audit learns that it has not seen everything. */
static void give_up(void) {
  if (state) state->failure = errno ? errno : EIO;
  fprintf(stderr, "golem-mp: recording in %s stops: %s\n", folder, strerror(errno));
  folder = NULL;
}

static void forget_parent(void) {
  if (state) munmap(state, sizeof *state);
  if (site_count) memset(site_numbers, 0, sizeof site_numbers);
  state = NULL;
  parts = site_count = lock = 0;
}

__attribute__((constructor(101))) static void start(void) {
  folder = getenv("GOLEM_MP_AUDIT");
  if (folder) folder = strdup(folder);
  for (int n = 0; n < FACTORS; n++) factors[n] = mixed(mixed(n + 1)) | 1;
  pthread_atfork(NULL, NULL, forget_parent);
}

static int open_state(void) {
  char name[PATH_MAX + 32];
  snprintf(stem, sizeof stem, "%s/XXXXXX", folder);
  int file = mkstemp(stem);
  if (file < 0) return 0;
  void *mapped = MAP_FAILED;
  if (!(errno = posix_fallocate(file, 0, sizeof *state)) && !flock(file, LOCK_EX))
    mapped = mmap(NULL, sizeof *state, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  close(file); /* the mapping keeps the lock */
  if (mapped == MAP_FAILED) return 0;
  state = mapped;
  state->format = FORMAT;
  snprintf(name, sizeof name, "%s.state", stem);
  return !link(stem, name); /* the bare name stays taken */
}

struct place {
  uintptr_t address;
  const char *module;
};

/* From an address in memory to one in the program's file, or in that of a shared library. */
static int locate(struct dl_phdr_info *module, size_t size, void *data) {
  struct place *place = data;
  for (const ElfW(Phdr) *part = module->dlpi_phdr; part < module->dlpi_phdr + module->dlpi_phnum; part++)
    if (part->p_type == PT_LOAD && place->address - module->dlpi_addr - part->p_vaddr < part->p_memsz) {
      place->address -= module->dlpi_addr;
      place->module = *module->dlpi_name ? module->dlpi_name : "/proc/self/exe";
      return 1;
    }
  return 0;
}

static int describe(const struct site *site, int argument_words) {
  char name[PATH_MAX + 32], module[PATH_MAX];
  struct place place = {(uintptr_t)site->address, ""};
  dl_iterate_phdr(locate, &place);
  if (!realpath(place.module, module)) *module = 0;
  snprintf(name, sizeof name, "%s.sites", stem);
  FILE *file = fopen(name, "a");
  if (!file) return 0;
  fprintf(file, "%s %s %d %d %d %d %d %llu %s%c", LIBRARY, site->function, site->legs, site->first, site->count,
          site->is_partial, argument_words, (unsigned long long)place.address, module, 0);
  return !fclose(file);
}

/* The program waits if the audit is far behind, which bounds the room on disk. The audit's lock says that it lives. */
static int wait_for_audit(void) {
  char name[PATH_MAX + 32];
  snprintf(name, sizeof name, "%s.%u.part", stem, parts - WAITING_PARTS);
  while (!access(name, F_OK)) {
    int file = open(folder, O_RDONLY), is_alone = !flock(file, LOCK_SH | LOCK_NB);
    close(file);
    if (is_alone) return errno = EPIPE, 0;
    usleep(20000);
  }
  return 1;
}

static int hand_over(void) {
  char draft[PATH_MAX + 32], name[PATH_MAX + 32];
  snprintf(draft, sizeof draft, "%s.draft", stem);
  snprintf(name, sizeof name, "%s.%u.part", stem, parts);
  FILE *file = wait_for_audit() ? fopen(draft, "w") : NULL;
  if (!file) return 0;
  int is_whole = fwrite(state->buffer, 8, state->used, file) == state->used;
  if (fclose(file) || !is_whole || rename(draft, name)) return 0;
  parts++;
  state->used = 0;
  return 1;
}

INLINE uint64_t site_hash(const struct site *site) {
  return mixed((uintptr_t)site->address * factors[0] + (uintptr_t)site->function * factors[1] +
               (site->legs + 16 * site->first + 65536 * site->count) * factors[2]);
}

INLINE unsigned *site_entry(const struct site *site, uint64_t hash) {
  for (;; hash++) {
    unsigned *entry = &site_numbers[hash % (2 * SITES)];
    if (!*entry) return entry;
    const struct site *other = &sites[*entry - 1];
    if (other->address == site->address && other->function == site->function && other->legs == site->legs &&
        other->first == site->first && other->count == site->count && other->is_partial == site->is_partial)
      return entry;
  }
}

/* Its number, or 0 after a failure. When the table is nearly full, all further places count as one. */
static unsigned new_site(struct site site, int argument_words) {
  int saved = errno;
  if (site_count > SITES - SITES / 8) site.address = NULL;
  unsigned *entry = site_entry(&site, site_hash(&site));
  if (!*entry && folder) {
    if ((state || open_state()) && describe(&site, argument_words)) {
      sites[site_count] = site;
      *entry = ++site_count;
    } else
      give_up();
  }
  errno = saved;
  return *entry;
}

/* This table is small enough for the processor's cache. The audit drops the repeats that it has forgotten. */
INLINE int is_repeat(uint64_t hash) {
  uint64_t *bucket = seen[hash % BUCKETS];
  int way = 0;
  for (; way < WAYS && bucket[way]; way++)
    if (bucket[way] == hash) return 1;
  bucket[way < WAYS ? way : (hash >> 40) % WAYS] = hash;
  return 0;
}

static int make_room(void) {
  int saved = errno;
  if (folder && !hand_over()) give_up();
  errno = saved;
  return folder != NULL;
}

INLINE void append(unsigned site, const double *input, int argument_words, const number *results, int count) {
  uint64_t length = 1 + argument_words + 2 * count;
  if (state->used + 1 + SETTINGS + length > BUFFER && !make_room()) return;
  uint64_t *next = state->buffer + state->used;
  if (!state->used || memcmp(settings_written, input, sizeof settings_written)) {
    *next = (uint64_t)(1 + SETTINGS) << 32 | NEW_SETTINGS;
    memcpy(next + 1, memcpy(settings_written, input, sizeof settings_written), sizeof settings_written);
    next += 1 + SETTINGS;
  }
  *next = length << 32 | site;
  memcpy(next + 1, input + SETTINGS, 8 * argument_words);
  memcpy(next + 1 + argument_words, results, 16 * count);
  __atomic_store_n(&state->used, next + length - state->buffer, __ATOMIC_RELEASE);
}

/* The lock costs as much as a quick call. Only glibc, from 2.32 on, says when none is needed. */
extern char __libc_single_threaded __attribute__((weak));
INLINE int may_have_threads(void) { return !&__libc_single_threaded || !__libc_single_threaded; }

/* `input` holds the settings and then the arguments. A repeat has the same of both, and the same two sample results. */
INLINE void record(struct site site, const double *input, int argument_words, const number *results) {
  uint64_t hash = site_hash(&site);
  while (may_have_threads() && __atomic_test_and_set(&lock, __ATOMIC_ACQUIRE)) sched_yield();
  unsigned entry = *site_entry(&site, hash);
  if (entry || (entry = new_site(site, argument_words))) {
    state->calls[entry - 1]++;
    if (site.count) {
      hash += hashed(results, 2, 3) + hashed(results + (site.count - 1) / 3 * 3, 2, 5);
      if (!is_repeat(mixed(hash + hashed(input, SETTINGS + argument_words, 7))))
        append(entry - 1, input, argument_words, results, site.count);
    }
  }
  __atomic_clear(&lock, __ATOMIC_RELEASE);
}
