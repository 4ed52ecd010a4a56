package storage

import (
	"cmp"
	"maps"
	"runtime"
	"slices"
	"sync"
	"weak"

	"github.com/dealdb/dealdb/internal/budget"
)

// cache holds what can be read or built again: parsed files, footers, small segments and key sets. It takes what
// room the pool has, and under pressure gives up the entries that were used longest ago.
type cache struct {
	account *budget.Account

	mu      sync.Mutex
	entries map[any]*cacheEntry
	clock   int64
}

type cacheEntry struct {
	value any
	size  int64
	used  int64
	// revive returns the value, or nil, if nothing kept it alive through a garbage collection.
	revive func() any
}

// entryOverhead covers an entry itself, and the parts of its value that its size leaves out.
const entryOverhead = 512

func newCache(pool *budget.Pool) *cache {
	c := &cache{account: pool.Open(0), entries: map[any]*cacheEntry{}}
	pool.OnPressure(c.reclaim)
	return c
}

// fetch returns the value under a key, or nil.
func fetch[T any](c *cache, key any) *T {
	c.mu.Lock()
	defer c.mu.Unlock()
	entry := c.entries[key]
	if entry == nil {
		return nil
	}
	c.clock++
	entry.used = c.clock
	return entry.value.(*T)
}

// keep puts a value under a key, and reports whether there was room.
func keep[T any](c *cache, key any, value *T, size int64) bool {
	size += entryOverhead
	if c.account.Charge(size, "the cache") != nil {
		return false
	}
	pointer := weak.Make(value)
	revive := func() any {
		if value := pointer.Value(); value != nil {
			return value
		}
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.remove(key)
	c.clock++
	c.entries[key] = &cacheEntry{value: value, size: size, used: c.clock, revive: revive}
	return true
}

// keepFor is keep for a value that is of no use once a segment is gone.
func keepFor[T any](c *cache, owner *segment, key any, value *T, size int64) bool {
	if !keep(c, key, value, size) {
		return false
	}
	// A weak pointer, since the cache must not keep a closed store's segments alive through their own clean-ups.
	self := weak.Make(c)
	runtime.AddCleanup(owner, func(key any) {
		if c := self.Value(); c != nil {
			c.drop(key)
		}
	}, key)
	return true
}

func (c *cache) drop(key any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.remove(key)
}

func (c *cache) remove(key any) {
	if entry := c.entries[key]; entry != nil {
		c.account.Release(entry.size)
		delete(c.entries, key)
	}
}

func (c *cache) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for key := range c.entries {
		c.remove(key)
	}
}

// reclaim drops entries until about so many bytes are free.
//
// Dropping a value that a running statement still reads would free nothing, and hide its memory from the budget.
// Readers keep no count; the garbage collector says which large values are in use, and those stay.
func (c *cache) reclaim(bytes int64) {
	const large = 1 << 20
	c.mu.Lock()
	defer c.mu.Unlock()
	keys := slices.SortedFunc(maps.Keys(c.entries), func(a, b any) int {
		return cmp.Compare(c.entries[a].used, c.entries[b].used)
	})
	for bytes = max(bytes, large); bytes > 0 && len(keys) > 0; {
		var doubtful []any
		for wanted := bytes; wanted > 0 && len(keys) > 0; keys = keys[1:] {
			entry := c.entries[keys[0]]
			if wanted -= entry.size; entry.size >= large {
				entry.value, doubtful = nil, append(doubtful, keys[0])
				continue
			}
			bytes -= entry.size
			c.remove(keys[0])
		}
		if len(doubtful) > 0 {
			runtime.GC()
		}
		for _, key := range doubtful {
			entry := c.entries[key]
			if entry.value = entry.revive(); entry.value == nil {
				bytes -= entry.size
				c.remove(key)
			}
		}
	}
}
