package decode

import (
	"math"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// recent is a map that forgets its oldest entries when they have been idle for too long, or take more than a budget of memory.
// Time alone would be no limit, because any number of packets may have the same time.
type recent[K comparable, V any] struct {
	entries   *simplelru.LRU[K, recentEntry[V]]
	size      int
	budget    int
	idleLimit time.Duration
	// forgotten, unless nil, is called with each entry that is forgotten, and whether the budget was the cause.
	forgotten func(key K, value V, overBudget bool)
}

type recentEntry[V any] struct {
	value V
	size  int
	at    time.Duration
}

// entryOverhead is about what a key and its places in the map and the list take, in octets.
const entryOverhead = 256

func newRecent[K comparable, V any](budget int, idleLimit time.Duration, forgotten func(K, V, bool)) *recent[K, V] {
	entries, _ := simplelru.NewLRU[K, recentEntry[V]](math.MaxInt, nil) // It fails only for a size below 1.
	return &recent[K, V]{entries: entries, budget: budget, idleLimit: idleLimit, forgotten: forgotten}
}

func (r *recent[K, V]) get(key K) (value V, ok bool) {
	e, ok := r.entries.Peek(key)
	return e.value, ok
}

// put makes key the newest entry. size is the memory that the value takes, in octets.
func (r *recent[K, V]) put(key K, value V, size int, now time.Duration) {
	old, _ := r.entries.Peek(key)
	e := recentEntry[V]{value, size + entryOverhead, now}
	r.entries.Add(key, e)
	r.size += e.size - old.size
	for r.size > r.budget {
		r.forgetOldest(true)
	}
}

// remove deletes an entry, without a call of forgotten.
func (r *recent[K, V]) remove(key K) {
	old, _ := r.entries.Peek(key)
	r.entries.Remove(key)
	r.size -= old.size
}

// expire forgets the idle entries.
func (r *recent[K, V]) expire(now time.Duration) {
	for _, e, ok := r.entries.GetOldest(); ok && now-e.at > r.idleLimit; _, e, ok = r.entries.GetOldest() {
		r.forgetOldest(false)
	}
}

func (r *recent[K, V]) forgetOldest(overBudget bool) {
	key, e, _ := r.entries.RemoveOldest()
	r.size -= e.size
	if r.forgotten != nil {
		r.forgotten(key, e.value, overBudget)
	}
}
