package database

import (
	"context"
	"strings"
	"sync"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/sqlfront/pgcatalog"
)

var (
	errTerminated  = sqlerr.New(sqlerr.AdminShutdown, "terminating connection due to administrator command")
	errIdleTooLong = sqlerr.New("25P03", "terminating connection due to idle-in-transaction timeout")
	errClosed      = sqlerr.New("08003", "the connection or its database is closed")
	errTimeout     = sqlerr.New(sqlerr.QueryCanceled, "canceling statement due to statement timeout")
)

// activity is the part of a connection that other goroutines see and act on.
type activity struct {
	onTerminate func(cause error) // may be nil

	mu      sync.Mutex
	backend pgcatalog.Backend
	cancel  context.CancelCauseFunc // of the call in progress
	ended   error
}

// start notes that a call has begun, unless the connection has ended. An empty query continues the last.
func (a *activity) start(query string, cancel context.CancelCauseFunc) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.ended != nil {
		return a.ended
	}
	const longestQuery = 1024
	b := &a.backend
	if a.cancel, b.State, b.StateChange = cancel, "active", time.Now(); query != "" {
		b.Query, b.QueryBegan = query, b.StateChange
		if len(query) > longestQuery {
			b.Query = strings.Clone(strings.ToValidUTF8(query[:longestQuery], ""))
		}
	}
	if b.Began.IsZero() {
		b.Began = b.StateChange
	}
	return nil
}

// stop notes that a call has ended. began is when the open transaction did, if there is one.
func (a *activity) stop(status Status, began time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.cancel, a.backend.Began, a.backend.StateChange = nil, began, time.Now()
	switch status {
	case InTransaction:
		a.backend.State = "idle in transaction"
	case Failed:
		a.backend.State = "idle in transaction (aborted)"
	default:
		a.backend.State = "idle"
	}
}

func (a *activity) describe() pgcatalog.Backend {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.backend
}

func (a *activity) cancelStatement() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.cancel != nil {
		a.cancel(context.Canceled)
	}
}

// end fails the call in progress and every later one. It reports whether the connection was alive.
func (a *activity) end(cause error) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.ended != nil {
		return false
	}
	if a.ended = cause; a.cancel != nil {
		a.cancel(cause)
	}
	return true
}

// terminate is end for a cause that the client does not know of.
func (a *activity) terminate(cause error) {
	if a.end(cause) && a.onTerminate != nil {
		a.onTerminate(cause)
	}
}
