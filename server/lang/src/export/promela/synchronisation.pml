/* An actor is a thread, or a branch of `parallel`. Actors are numbered from 1, and 0 is nobody. */
#define SELF(lane) (me * LANES + lane + 1)
#define FORMER (THREADS * LANES + 1) /* past all actors; it stands for a branch that has ended */
#if FORMER < 256
#define ACTOR byte
#else
#define ACTOR int
#endif

/* Shared memory is frozen unless the mode is RUNNING. The other modes but ATOMIC last for ever, and
 * so does ATOMIC if its block cannot be finished: nothing follows from such a way through. */
#define RUNNING 0
#define ATOMIC 1    /* one actor is in an atomic block */
#define ROLL_CALL 2 /* each actor in turn answers that it waits; if all do, that is a standstill */
#define CHASE 3     /* follows who waits for whose mutex, in search of a circle */
#define ASKED(actor) (roll == actor && (mode == RUNNING || mode == ROLL_CALL))
#define STANDSTILL (mode == ROLL_CALL && roll == FORMER)

byte mode;
byte children[THREADS];   /* how many of a thread's children have not ended */
bool gone[FORMER + 1] = true; /* it has not started, or has ended */
int asleep[FORMER];       /* the address of the condition that it sleeps on, or 0 */
bool queued[FORMER + 1];  /* it has answered from a plain `lock` */
ACTOR roll = 1;           /* the first actor that is not gone and has not answered */
ACTOR suspect, pursued;   /* where a chase began, and where it is */

inline skip_gone() {
  d_step { do :: roll < FORMER && gone[roll] -> roll++ :: else -> break od; skip }
}

inline answer() {
  mode = ROLL_CALL; roll++; skip_gone()
}

/* The line is 0 inside `idle`, and FAIL(0) does not fail. */
inline wait_at_lock(actor, holder, line) {
  if
  :: ASKED(actor) -> queued[actor] = true; answer()
  :: STANDSTILL && !queued[holder] -> FAIL(line)
  :: mode == RUNNING && gone[holder] -> FAIL(line)
  :: mode == RUNNING && !gone[holder] -> mode = CHASE; suspect = actor; pursued = holder
  :: mode == CHASE && pursued == actor && suspect != actor -> pursued = holder
  :: mode == CHASE && pursued == actor && suspect == actor -> FAIL(line)
  :: else
  fi
}

/* A `wait` takes effect when its step ends, so a notify in that step passes over its own actor. */
#define SLEEPS(actor, address) (other != actor && asleep[other] == address)

inline wake_all(actor, address) {
  other = 0;
  d_step {
    do
    :: other < FORMER -> asleep[other] = (SLEEPS(actor, address) -> 0 : asleep[other]); other++
    :: else -> break
    od;
    other = 0
  }
}

inline wake_one(actor, address) {
  other = 0;
  do
  :: other < FORMER && SLEEPS(actor, address) -> chosen = other; if :: break :: other++ fi
  :: other < FORMER && !SLEEPS(actor, address) -> other++
  :: else -> break
  od;
  asleep[chosen] = 0; other = 0; chosen = 0
}
