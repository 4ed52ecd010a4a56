// Package budget keeps the memory of statements and caches within a limit.
package budget

import (
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// Pool is the memory that all connections share.
type Pool struct {
	limit int64
	used  atomic.Int64
	// unchecked is what has been charged since the heap was last looked at.
	unchecked atomic.Int64

	mu         sync.Mutex
	reclaimers []func(bytes int64)
}

// NewPool returns a pool of the given number of bytes.
func NewPool(limit int64) *Pool { return &Pool{limit: limit} }

// Limit returns the size of the pool.
func (p *Pool) Limit() int64 { return p.limit }

// Used returns the bytes that are charged now.
func (p *Pool) Used() int64 { return p.used.Load() }

// OnPressure registers a cache. When the pool runs out, reclaim is asked to release about so many bytes. It is called
// from Charge, so a cache must not charge while it holds a lock that reclaim takes.
func (p *Pool) OnPressure(reclaim func(bytes int64)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.reclaimers = append(p.reclaimers, reclaim)
}

func (p *Pool) take(bytes int64) bool {
	if p.used.Add(bytes) <= p.limit {
		return true
	}
	p.mu.Lock()
	reclaimers := p.reclaimers
	p.mu.Unlock()
	for _, reclaim := range reclaimers {
		if excess := p.used.Load() - p.limit; excess > 0 && bytes <= p.limit {
			reclaim(excess)
		}
	}
	if p.used.Load() <= p.limit {
		return true
	}
	p.used.Add(-bytes)
	return false
}

// Account is one statement's, or one cache's, share of a pool. It is safe for concurrent use.
type Account struct {
	pool       *Pool
	whole      *Account // that this one is a part of; may be nil
	limit      int64
	used, peak atomic.Int64
}

// Open returns an account that may hold at most limit bytes, or the whole pool if limit is 0.
func (p *Pool) Open(limit int64) *Account {
	if limit <= 0 || limit > p.limit {
		limit = p.limit
	}
	return &Account{pool: p, limit: limit}
}

// Part returns an account that draws on a, so that some of a's charges can be released together.
func (a *Account) Part() *Account { return &Account{pool: a.pool, whole: a, limit: a.limit} }

// Charge reserves bytes before they are allocated. It fails with 53200, naming what wanted them.
func (a *Account) Charge(bytes int64, what string) error {
	if a.whole != nil {
		err := a.whole.Charge(bytes, what)
		if err == nil {
			a.notePeak(a.used.Add(bytes))
		}
		return err
	}
	used, limit := a.used.Add(bytes), a.limit
	if used <= limit {
		if a.pool.take(bytes) {
			a.notePeak(used)
			a.pool.noteGrowth(bytes)
			return nil
		}
		limit = a.pool.limit
	}
	a.used.Add(-bytes)
	return sqlerr.New(sqlerr.OutOfMemory, "out of memory in %s: the limit is %s", what, Format(limit)).
		WithHint("Narrow the query, or raise --memory or dealdb.memory.")
}

func (a *Account) notePeak(used int64) {
	for peak := a.peak.Load(); used > peak && !a.peak.CompareAndSwap(peak, used); {
		peak = a.peak.Load()
	}
}

// Release returns bytes that were charged.
func (a *Account) Release(bytes int64) {
	a.used.Add(-bytes)
	if a.whole != nil {
		a.whole.Release(bytes)
	} else {
		a.pool.used.Add(-bytes)
	}
}

// Close returns everything that is still charged.
func (a *Account) Close() { a.Release(a.used.Load()) }

// Available returns how much more the account's own limit allows.
func (a *Account) Available() int64 {
	if a.whole != nil {
		return a.whole.Available()
	}
	return a.limit - a.used.Load()
}

// Used returns the bytes that are charged now.
func (a *Account) Used() int64 { return a.used.Load() }

// Peak returns the most that was ever charged at once.
func (a *Account) Peak() int64 { return a.peak.Load() }

// Meter follows the size of one growing structure. It is not safe for concurrent use.
type Meter struct {
	Account *Account
	What    string
	charged int64
}

// Set charges or releases the difference from the last size.
func (m *Meter) Set(size int64) error {
	switch {
	case size > m.charged:
		if err := m.Account.Charge(size-m.charged, m.What); err != nil {
			return err
		}
	case size < m.charged:
		m.Account.Release(m.charged - size)
	}
	m.charged = size
	return nil
}

// Add changes the size by the given bytes.
func (m *Meter) Add(bytes int64) error { return m.Set(m.charged + bytes) }

// Size returns the bytes that the meter has charged.
func (m *Meter) Size() int64 { return m.charged }

// Free releases all that the meter has charged.
func (m *Meter) Free() {
	if m.charged > 0 {
		m.Account.Release(m.charged)
		m.charged = 0
	}
}

// Format writes a size as PostgreSQL's settings do, rounding down to the unit that keeps it readable.
func Format(bytes int64) string {
	units := []string{"B", "kB", "MB", "GB", "TB"}
	for len(units) > 1 && (bytes >= 10<<10 || bytes >= 1<<10 && bytes%(1<<10) == 0) {
		bytes, units = bytes>>10, units[1:]
	}
	return fmt.Sprintf("%d%s", bytes, units[0])
}
