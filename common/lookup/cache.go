package lookup

import (
	"sync"
	"sync/atomic"
)

// entryOverhead is what an entry costs besides its value: itself, and its slot in a map.
const entryOverhead = 144

// budget is the memory that the caches of one image share. It evicts by CLOCK, or second chance:
// the oldest entry goes unless it was used since its last turn. So a hit only sets a flag, and takes
// no lock of the budget's.
type budget struct {
	mu          sync.Mutex
	limit, used int64
	oldest      *charge
	newest      *charge
}

// charge is the part of a cache entry that the budget sees.
type charge struct {
	next  *charge
	owner interface{ evict() }
	cost  int64
	used  atomic.Bool
}

func (b *budget) add(c *charge) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.used += c.cost
	for b.used > b.limit && b.oldest != nil {
		victim := b.oldest
		b.oldest, victim.next = victim.next, nil
		if victim.used.Swap(false) {
			b.enqueue(victim)
			continue
		}
		b.used -= victim.cost
		victim.owner.evict()
	}
	b.enqueue(c)
}

func (b *budget) enqueue(c *charge) {
	if b.oldest == nil {
		b.oldest = c
	} else {
		b.newest.next = c
	}
	b.newest = c
}

// A cacheKey spreads its values over a cache's shards.
type cacheKey interface {
	comparable
	spread() uint64
}

func (id ID) spread() uint64   { return uint64(id) }
func (b Block) spread() uint64 { return uint64(b.Offset) }

const shardBits = 4

// cache maps keys to values within a budget. The nil cache holds nothing.
type cache[K cacheKey, V any] struct {
	budget *budget
	count  *cacheCounters
	shards [1 << shardBits]shard[K, V]
}

type shard[K cacheKey, V any] struct {
	mu      sync.Mutex
	entries map[K]*cacheEntry[K, V]
	_       [48]byte // one lock a cache line
}

type cacheEntry[K cacheKey, V any] struct {
	charge
	cache  *cache[K, V]
	key    K
	value  V
	err    error
	loaded sync.WaitGroup
}

// newCache returns a cache, or nil if the options leave out its kind.
func newCache[K cacheKey, V any](s *Storage, kind Caches, count *cacheCounters) *cache[K, V] {
	if s.options.Caches&kind == 0 {
		return nil
	}
	return &cache[K, V]{budget: &s.budget, count: count}
}

func shardOf[K cacheKey](key K) uint64 {
	const golden = 0x9E3779B97F4A7C15 // Fibonacci hashing: 2^64 over the golden ratio
	return key.spread() * golden >> (64 - shardBits)
}

// get returns the value under key, if there is one.
func (c *cache[K, V]) get(key K) (value V, ok bool) {
	value, ok = c.peek(key)
	if ok {
		c.count.hits.Add(1)
	}
	return value, ok
}

// peek is get that counts no hit.
func (c *cache[K, V]) peek(key K) (value V, ok bool) {
	if c == nil {
		return value, false
	}
	s := &c.shards[shardOf(key)]
	s.mu.Lock()
	e := s.entries[key]
	s.mu.Unlock()
	if e == nil {
		return value, false
	}
	value, err := e.use()
	return value, err == nil
}

// load returns the value under key, or else what fill returns, which is kept at the cost that fill
// gives. Callers that want one key at once share one call, so fill must not ask for that key.
func (c *cache[K, V]) load(key K, fill func() (V, int, error)) (V, error) {
	if c == nil {
		value, _, err := fill()
		return value, err
	}
	e, isNew := c.claim(key)
	if !isNew {
		c.count.hits.Add(1)
		return e.use()
	}
	c.count.misses.Add(1)
	e.set(fill())
	return e.value, e.err
}

// put keeps value unless key has one, and returns the one that it then has. It counts no miss.
func (c *cache[K, V]) put(key K, value V, cost int) V {
	e, isNew := c.claim(key)
	if isNew {
		e.set(value, cost, nil)
	}
	e.loaded.Wait()
	return e.value
}

// claim returns the entry under key. The caller must set a new one.
func (c *cache[K, V]) claim(key K) (e *cacheEntry[K, V], isNew bool) {
	s := &c.shards[shardOf(key)]
	s.mu.Lock()
	e = s.entries[key]
	if e == nil {
		e, isNew = &cacheEntry[K, V]{cache: c, key: key}, true
		e.loaded.Add(1)
		if s.entries == nil {
			s.entries = make(map[K]*cacheEntry[K, V])
		}
		s.entries[key] = e
	}
	s.mu.Unlock()
	return e, isNew
}

func (e *cacheEntry[K, V]) set(value V, cost int, err error) {
	e.value, e.err = value, err
	e.loaded.Done()
	e.owner, e.cost = e, int64(cost)+entryOverhead
	if err != nil || e.cost > e.cache.budget.limit {
		e.remove()
		return
	}
	e.cache.count.bytes.Add(e.cost)
	e.cache.budget.add(&e.charge)
}

func (e *cacheEntry[K, V]) use() (V, error) {
	if !e.used.Load() { // only ever set once the entry is loaded
		e.loaded.Wait()
		e.used.Store(true)
	}
	return e.value, e.err
}

func (e *cacheEntry[K, V]) remove() {
	s := &e.cache.shards[shardOf(e.key)]
	s.mu.Lock()
	delete(s.entries, e.key)
	s.mu.Unlock()
}

func (e *cacheEntry[K, V]) evict() {
	e.remove()
	e.cache.count.evictions.Add(1)
	e.cache.count.bytes.Add(-e.cost)
}
