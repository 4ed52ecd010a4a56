package index

import (
	"slices"
	"sync"

	"github.com/dealdb/dealdb/internal/budget"
)

// Entry is an index of some columns of one version of a table.
type Entry struct {
	Version      any
	Key, Payload []int
	// Index is nil in an entry that only records a wish.
	Index Index
	Size  int64
}

// Serves reports whether the entry's index has the given key, and carries all of payload.
func (e *Entry) Serves(version any, key, payload []int) bool {
	return e.Index != nil && e.Is(version, key) &&
		!slices.ContainsFunc(payload, func(column int) bool { return !slices.Contains(e.Payload, column) })
}

// Is reports whether the entry is for the given key of a table.
func (e *Entry) Is(version any, key []int) bool {
	return e.Version == version && slices.Equal(e.Key, key)
}

// Cache keeps indexes between statements, and drops the least recently used when memory is needed. A nil cache keeps
// nothing.
//
// One scan is cheaper than one index, so the planner does not index a table for a few look-ups at first. It leaves a
// wish here instead, and builds the index when the same wish comes again.
type Cache struct {
	account *budget.Account
	mu      sync.Mutex
	entries []*Entry // the most recently used last
}

const maxEntries = 256

// NewCache returns a cache that takes at most a third of pool.
func NewCache(pool *budget.Pool) *Cache {
	c := &Cache{account: pool.Open(pool.Limit() / 3)}
	pool.OnPressure(c.reclaim)
	return c
}

// Find returns an entry that serves the request, or nil.
func (c *Cache) Find(version any, key, payload []int) *Entry {
	if c == nil {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for i, e := range c.entries {
		if e.Serves(version, key, payload) {
			c.entries = append(slices.Delete(c.entries, i, i+1), e)
			return e
		}
	}
	return nil
}

// Wished reports whether an index on key has been wished for, or built, before.
func (c *Cache) Wished(version any, key []int) bool {
	if c == nil {
		return false
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.ContainsFunc(c.entries, func(e *Entry) bool { return e.Is(version, key) })
}

// Add keeps an entry if there is room, in place of those that it makes needless.
func (c *Cache) Add(entry *Entry) {
	if c == nil {
		return
	}
	if short := entry.Size - c.account.Available(); short > c.account.Used() {
		return
	} else if short > 0 {
		c.reclaim(short)
	}
	if c.account.Charge(entry.Size, "the index cache") != nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	excess := len(c.entries) + 1 - maxEntries
	c.drop(func(e *Entry) bool {
		excess--
		return excess >= 0 || entry.Serves(e.Version, e.Key, e.Payload)
	})
	c.entries = append(c.entries, entry)
}

func (c *Cache) reclaim(bytes int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drop(func(e *Entry) bool {
		wanted := bytes > 0
		bytes -= e.Size
		return wanted
	})
}

func (c *Cache) drop(unwanted func(*Entry) bool) {
	kept := c.entries[:0]
	for _, e := range c.entries {
		if unwanted(e) {
			c.account.Release(e.Size)
		} else {
			kept = append(kept, e)
		}
	}
	clear(c.entries[len(kept):])
	c.entries = kept
}
